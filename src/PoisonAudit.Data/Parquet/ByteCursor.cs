using System.Buffers.Binary;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Parquet;

/// <summary>Reads bytes in order. To read past their end is invalid data.</summary>
internal sealed class ByteCursor(ReadOnlyMemory<byte> bytes)
{
    public ReadOnlyMemory<byte> Rest { get; private set; } = bytes;

    public ReadOnlyMemory<byte> Take(long count)
    {
        Require(count >= 0 && count <= Rest.Length);
        var taken = Rest[..(int)count];
        Rest = Rest[(int)count..];
        return taken;
    }

    /// <summary>Bytes that follow their own length, as four little-endian bytes.</summary>
    public ReadOnlyMemory<byte> TakeCounted() => Take(BinaryPrimitives.ReadUInt32LittleEndian(Take(4).Span));

    public byte Byte() => Take(1).Span[0];

    /// <summary>An integer in ULEB128: seven bits to a byte, the lowest first.</summary>
    public long Unsigned()
    {
        long value = 0;
        for (int shift = 0; shift < 64; shift += 7)
        {
            long part = Byte();
            value |= (part & 0x7f) << shift;
            if (part < 0x80)
            {
                return value;
            }
        }

        throw new InvalidDataException();
    }

    /// <summary>An integer in zigzag form: 0, -1, 1, -2 and so on.</summary>
    public long Signed()
    {
        long zigzag = Unsigned();
        return (zigzag >>> 1) ^ -(zigzag & 1);
    }
}
