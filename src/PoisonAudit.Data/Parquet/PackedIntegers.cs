using System.Buffers.Binary;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Parquet;

/// <summary>The two ways in which Parquet packs integers. The caller has checked each count against its limits.</summary>
internal static class PackedIntegers
{
    /// <summary>The hybrid of run-length encoding and bit packing: levels, flags and places in a dictionary.</summary>
    public static int[] Runs(ReadOnlyMemory<byte> bytes, int bitWidth, int count)
    {
        Require(bitWidth <= 32);
        var cursor = new ByteCursor(bytes);
        int[] values = new int[count];
        for (int filled = 0; filled < count;)
        {
            long header = cursor.Unsigned();
            Require(header is >= 0 and <= uint.MaxValue);
            bool isPacked = (header & 1) == 1;
            long length = isPacked ? 8 * (header >> 1) : header >> 1;
            var run = values.AsSpan(filled, (int)Math.Min(length, count - filled));
            if (isPacked)
            {
                // Some writers leave out the padding of the last group of eight.
                var packed = cursor.Take((((long)run.Length * bitWidth) + 7) / 8).Span;
                for (int i = 0; i < run.Length; i++)
                {
                    run[i] = (int)Bits(packed, i, bitWidth);
                }
            }
            else
            {
                int valueBytes = (bitWidth + 7) / 8;
                run.Fill((int)Bits(cursor.Take(valueBytes).Span, 0, 8 * valueBytes));
            }

            filled += run.Length;
        }

        return values;
    }

    /// <summary>
    /// <c>DELTA_BINARY_PACKED</c>: a first value, then blocks of differences. The sums wrap, so the low half of each is
    /// right for a 32-bit column too.
    /// </summary>
    public static long[] Deltas(ByteCursor cursor, int count)
    {
        long blockSize = cursor.Unsigned();
        long miniblocks = cursor.Unsigned();
        Require(blockSize is > 0 and <= int.MaxValue && miniblocks is > 0 and <= int.MaxValue);
        Require(blockSize % (8 * miniblocks) == 0 && cursor.Unsigned() == count);
        long miniblockSize = blockSize / miniblocks;
        long[] values = new long[count];
        values[0] = cursor.Signed();
        for (int filled = 1; filled < count;)
        {
            long leastDelta = cursor.Signed();
            var bitWidths = cursor.Take(miniblocks).Span;
            for (int miniblock = 0; miniblock < miniblocks && filled < count; miniblock++)
            {
                int bitWidth = bitWidths[miniblock];
                Require(bitWidth <= 64);
                var packed = cursor.Take(miniblockSize * bitWidth / 8).Span;
                for (int i = 0; i < miniblockSize && filled < count; i++)
                {
                    values[filled] = values[filled - 1] + leastDelta + Bits(packed, i, bitWidth);
                    filled++;
                }
            }
        }

        return values;
    }

    /// <summary>One of the values that are packed side by side, from the lowest bit of each byte up.</summary>
    public static long Bits(ReadOnlySpan<byte> packed, int index, int bitWidth)
    {
        long firstBit = (long)index * bitWidth;
        var rest = packed[(int)(firstBit / 8)..];
        if (!BinaryPrimitives.TryReadUInt128LittleEndian(rest, out var window))
        {
            for (int i = 0; i < rest.Length; i++)
            {
                window |= (UInt128)rest[i] << (8 * i);
            }
        }

        return (long)((window >> (int)(firstBit % 8)) & ((UInt128.One << bitWidth) - 1));
    }
}
