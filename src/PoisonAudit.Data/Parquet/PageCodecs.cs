using System.Buffers.Binary;
using System.IO.Compression;
using K4os.Compression.LZ4;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Parquet;

/// <summary>Parquet's <c>CompressionCodec</c>.</summary>
internal enum Codec
{
    None,
    Snappy,
    Gzip,
    Lzo,
    Brotli,
    Lz4,
    Zstd,
    Lz4Raw,
}

/// <summary>Decompresses pages. One that does not give exactly the size in its header is damaged.</summary>
internal static class PageCodecs
{
    public static ReadOnlyMemory<byte> Decompress(Codec codec, ReadOnlyMemory<byte> packed, long size)
    {
        Require(size >= 0 && size <= Array.MaxLength);
        if (size == 0)
        {
            return ReadOnlyMemory<byte>.Empty;
        }

        if (codec == Codec.None)
        {
            Require(packed.Length == size);
            return packed;
        }

        byte[] page = new byte[size];
        int written = codec switch
        {
            Codec.Snappy => Snappier.Snappy.Decompress(packed.Span, page),
            Codec.Gzip => Gzip(packed, page),
            Codec.Brotli => BrotliDecoder.TryDecompress(packed.Span, page, out int length) ? length : -1,
            Codec.Zstd => Zstd(packed.Span, page),

            // Writers disagree on whether the older LZ4 codec has Hadoop's framing.
            Codec.Lz4 when TryHadoopLz4(packed.Span, page) => page.Length,
            Codec.Lz4 or Codec.Lz4Raw => LZ4Codec.Decode(packed.Span, page),
            Codec.Lzo => throw new NotSupportedException("is compressed with LZO"),
            _ => throw new NotSupportedException($"is compressed with an unknown codec, number {(int)codec}"),
        };
        Require(written == size);
        return page;
    }

    private static int Gzip(ReadOnlyMemory<byte> packed, byte[] page)
    {
        using var gzip = new GZipStream(new MemoryStream(packed.ToArray()), CompressionMode.Decompress);
        gzip.ReadExactly(page);

        // Reading on to the end has the stream verify its own checksum.
        return gzip.ReadByte() < 0 ? page.Length : -1;
    }

    private static int Zstd(ReadOnlySpan<byte> packed, Span<byte> page)
    {
        using var zstd = new ZstdSharp.Decompressor();
        return zstd.Unwrap(packed, page);
    }

    /// <summary>Blocks, each with its full size and then pieces that follow their packed sizes, all big-endian.</summary>
    private static bool TryHadoopLz4(ReadOnlySpan<byte> packed, Span<byte> page)
    {
        while (BinaryPrimitives.TryReadUInt32BigEndian(packed, out uint blockSize) && blockSize <= page.Length)
        {
            var block = page[..(int)blockSize];
            page = page[block.Length..];
            packed = packed[4..];
            while (!block.IsEmpty)
            {
                if (!BinaryPrimitives.TryReadUInt32BigEndian(packed, out uint pieceSize) || pieceSize > packed.Length - 4)
                {
                    return false;
                }

                int written = LZ4Codec.Decode(packed.Slice(4, (int)pieceSize), block);
                if (written <= 0)
                {
                    return false;
                }

                block = block[written..];
                packed = packed[(4 + (int)pieceSize)..];
            }
        }

        return packed.IsEmpty && page.IsEmpty;
    }
}
