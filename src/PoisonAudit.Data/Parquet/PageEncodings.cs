using System.Buffers.Binary;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Parquet;

/// <summary>Parquet's <c>Encoding</c>.</summary>
internal enum PageEncoding
{
    Plain = 0,
    PlainDictionary = 2,
    RunLength = 3,
    DeltaBinaryPacked = 5,
    DeltaLengthByteArray = 6,
    DeltaByteArray = 7,
    RunLengthDictionary = 8,
    ByteStreamSplit = 9,
}

/// <summary>Decodes a page's values to their plain bytes, as the format's <c>Encodings.md</c> describes.</summary>
/// <param name="field">Their column.</param>
/// <param name="spend">Told of bytes before they are allocated.</param>
internal sealed class PageEncodings(ParquetField field, Action<long> spend)
{
    private static readonly ReadOnlyMemory<byte>[] Flags = [new byte[] { 0 }, new byte[] { 1 }];
    private readonly int width = field.Width;
    private ReadOnlyMemory<byte>[]? dictionary;

    public void ReadDictionary(ReadOnlyMemory<byte> page, int count) =>
        dictionary = [.. Decode(PageEncoding.Plain, page, count)];

    public IEnumerable<ReadOnlyMemory<byte>> Decode(PageEncoding encoding, ReadOnlyMemory<byte> page, int count)
    {
        var cursor = new ByteCursor(page);
        return count == 0 ? [] : (encoding, field.Type) switch
        {
            (PageEncoding.Plain, PhysicalType.Boolean) => PlainFlags(cursor.Take((count + 7L) / 8), count),
            (PageEncoding.Plain, PhysicalType.ByteArray) => Enumerable.Range(0, count).Select(_ => cursor.TakeCounted()),
            (PageEncoding.Plain, _) => Slices(cursor.Take((long)count * width)),
            (PageEncoding.PlainDictionary or PageEncoding.RunLengthDictionary, _) =>
                LookUp(dictionary, PackedIntegers.Runs(page[1..], cursor.Byte(), count)),
            (PageEncoding.RunLength, PhysicalType.Boolean) =>
                LookUp(Flags, PackedIntegers.Runs(cursor.TakeCounted(), 1, count)),
            (PageEncoding.DeltaBinaryPacked, PhysicalType.Int32 or PhysicalType.Int64) => DeltaIntegers(cursor, count),
            (PageEncoding.DeltaLengthByteArray, PhysicalType.ByteArray) => LengthsThenBytes(cursor, count),
            (PageEncoding.DeltaByteArray, PhysicalType.ByteArray or PhysicalType.FixedByteArray) =>
                PrefixesThenSuffixes(cursor, count),
            (PageEncoding.ByteStreamSplit, not (PhysicalType.Boolean or PhysicalType.ByteArray)) =>
                Slices(Interleave(page.Span, count)),
            _ => throw new NotSupportedException($"has an unknown encoding, number {(int)encoding}"),
        };
    }

    private static IEnumerable<ReadOnlyMemory<byte>> PlainFlags(ReadOnlyMemory<byte> packed, int count) =>
        Enumerable.Range(0, count).Select(index => Flags[PackedIntegers.Bits(packed.Span, index, 1)]);

    private static IEnumerable<ReadOnlyMemory<byte>> LookUp(ReadOnlyMemory<byte>[]? entries, int[] places)
    {
        Require(entries is not null && !places.AsSpan().ContainsAnyExceptInRange(0, entries.Length - 1));
        return places.Select(place => entries[place]);
    }

    private static IEnumerable<ReadOnlyMemory<byte>> LengthsThenBytes(ByteCursor cursor, int count) =>
        PackedIntegers.Deltas(cursor, count).Select(length => cursor.Take((int)length));

    private IEnumerable<ReadOnlyMemory<byte>> Slices(ReadOnlyMemory<byte> values) =>
        Enumerable.Range(0, values.Length / width).Select(index => values.Slice(index * width, width));

    private IEnumerable<ReadOnlyMemory<byte>> DeltaIntegers(ByteCursor cursor, int count)
    {
        foreach (long value in PackedIntegers.Deltas(cursor, count))
        {
            byte[] bytes = new byte[sizeof(long)];
            BinaryPrimitives.WriteInt64LittleEndian(bytes, value);
            yield return bytes.AsMemory(0, width);
        }
    }

    /// <summary>Each value shares its first bytes with the one before it.</summary>
    private IEnumerable<ReadOnlyMemory<byte>> PrefixesThenSuffixes(ByteCursor cursor, int count)
    {
        long[] prefixes = PackedIntegers.Deltas(cursor, count);
        byte[] value = [];
        foreach (var (prefix, suffix) in prefixes.Select(length => (int)length).Zip(LengthsThenBytes(cursor, count)))
        {
            Require(prefix >= 0 && prefix <= value.Length && (width == 0 || prefix + suffix.Length == width));
            spend(prefix);
            value = [.. value.AsSpan(0, prefix), .. suffix.Span];
            yield return value;
        }
    }

    /// <summary>The page holds the first byte of every value, then the second of every value, and so on.</summary>
    private byte[] Interleave(ReadOnlySpan<byte> streams, int count)
    {
        Require(streams.Length == (long)count * width);
        byte[] values = new byte[streams.Length];
        for (int stream = 0; stream < width; stream++)
        {
            for (int index = 0; index < count; index++)
            {
                values[(index * width) + stream] = streams[(stream * count) + index];
            }
        }

        return values;
    }
}
