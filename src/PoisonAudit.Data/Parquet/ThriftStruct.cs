using System.Text;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Parquet;

/// <summary>
/// A structure in Thrift's compact protocol, in which Parquet writes its footer and page headers. Fields are found by
/// their numbers in <c>parquet.thrift</c> when they are asked for, so that nothing is allocated on a file's word.
/// </summary>
internal sealed class ThriftStruct
{
    private const int Deepest = 32;
    private readonly ReadOnlyMemory<byte> bytes;

    private ThriftStruct(ReadOnlyMemory<byte> bytes) => this.bytes = bytes;

    private enum Wire
    {
        Stop,
        True,
        False,
        Int8,
        Int16,
        Int32,
        Int64,
        Double,
        Binary,
        List,
        Set,
        Map,
        Struct,
    }

    /// <summary>Reads the structure at the cursor, and moves past it.</summary>
    public static ThriftStruct Read(ByteCursor cursor)
    {
        var start = cursor.Rest;
        Skip(cursor, Wire.Struct, depth: 0);
        return new(start[..^cursor.Rest.Length]);
    }

    public long? Integer(int id) => Find(id, Wire.Int16, Wire.Int64)?.Value.Signed();

    /// <summary>A field that must be there, and is a size, an offset or a count.</summary>
    public long Size(int id) => Integer(id) is >= 0 and long size ? size : throw new InvalidDataException();

    public bool? Flag(int id) => Find(id, Wire.True, Wire.False) is { } field ? field.Type == Wire.True : null;

    public string? Text(int id) => Find(id, Wire.Binary, Wire.Binary)?.Value is { } cursor
        ? Encoding.UTF8.GetString(cursor.Take(cursor.Unsigned()).Span)
        : null;

    public ThriftStruct? Struct(int id) => Find(id, Wire.Struct, Wire.Struct)?.Value is { } cursor ? Read(cursor) : null;

    public IEnumerable<ThriftStruct> Structs(int id)
    {
        var cursor = Find(id, Wire.List, Wire.List)?.Value ?? throw new InvalidDataException();
        var (type, count) = ListHeader(cursor);
        Require(type == Wire.Struct || count == 0);
        for (long i = 0; i < count; i++)
        {
            yield return Read(cursor);
        }
    }

    /// <summary>The number of the one field that a union has.</summary>
    public int Choice() => (int)NextField(new ByteCursor(bytes), 0).Id;

    private static (Wire Type, long Id) NextField(ByteCursor cursor, long previous)
    {
        int tag = cursor.Byte();
        return tag == 0 ? (Wire.Stop, 0) : ((Wire)(tag & 15), tag >> 4 == 0 ? cursor.Signed() : previous + (tag >> 4));
    }

    private static (Wire Type, long Count) ListHeader(ByteCursor cursor)
    {
        int tag = cursor.Byte();
        return ((Wire)(tag & 15), tag >> 4 == 15 ? cursor.Unsigned() : tag >> 4);
    }

    /// <summary>Moves past a field's value. A flag has none: its type says it all.</summary>
    private static void Skip(ByteCursor cursor, Wire type, int depth)
    {
        Require(depth <= Deepest);
        switch (type)
        {
            case Wire.True or Wire.False:
                break;
            case Wire.Int8 or Wire.Double:
                cursor.Take(type == Wire.Double ? sizeof(double) : 1);
                break;
            case Wire.Int16 or Wire.Int32 or Wire.Int64:
                cursor.Unsigned();
                break;
            case Wire.Binary:
                cursor.Take(cursor.Unsigned());
                break;
            case Wire.List or Wire.Set:
                var (element, count) = ListHeader(cursor);
                for (long i = 0; i < count; i++)
                {
                    Skip(cursor, element is Wire.True or Wire.False ? Wire.Int8 : element, depth + 1);
                }

                break;
            case Wire.Struct:
                for (var field = NextField(cursor, 0); field.Type != Wire.Stop; field = NextField(cursor, field.Id))
                {
                    Skip(cursor, field.Type, depth + 1);
                }

                break;
            default:
                throw new InvalidDataException();
        }
    }

    /// <summary>The field's type, which must lie in the given range, and a cursor at its value.</summary>
    private (Wire Type, ByteCursor Value)? Find(int id, Wire first, Wire last)
    {
        var cursor = new ByteCursor(bytes);
        for (var field = NextField(cursor, 0); field.Type != Wire.Stop; field = NextField(cursor, field.Id))
        {
            if (field.Id == id)
            {
                Require(field.Type >= first && field.Type <= last);
                return (field.Type, cursor);
            }

            Skip(cursor, field.Type, depth: 0);
        }

        return null;
    }
}
