using System.Buffers.Binary;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Parquet;

/// <summary>How a column's values are stored.</summary>
internal enum PhysicalType
{
    Boolean,
    Int32,
    Int64,
    Int96,
    Float,
    Double,
    ByteArray,
    FixedByteArray,
}

/// <summary>A column at the top of a file's schema.</summary>
/// <param name="Element">Its <c>SchemaElement</c>.</param>
/// <param name="Leaf">The position of its first chunk in each row group.</param>
internal sealed record ParquetField(ThriftStruct Element, int Leaf)
{
    public string Name { get; } = Element.Text(4) ?? throw new InvalidDataException();

    /// <summary>Null for a list, a map or a record.</summary>
    public PhysicalType? Type { get; } =
        Element.Integer(5) > 0 || Element.Integer(3) == 2 ? null : (PhysicalType?)Element.Integer(1);

    public bool IsOptional { get; } = Element.Integer(3) == 1;

    /// <summary>The bytes of one value, or zero when that varies. A decoded flag takes one.</summary>
    public int Width => Type switch
    {
        PhysicalType.Boolean => 1,
        PhysicalType.Int32 or PhysicalType.Float => 4,
        PhysicalType.Int64 or PhysicalType.Double => 8,
        PhysicalType.Int96 => 12,
        PhysicalType.ByteArray => 0,
        PhysicalType.FixedByteArray when Element.Size(2) is > 0 and <= int.MaxValue and long width => (int)width,
        _ => throw new InvalidDataException(),
    };
}

/// <summary>What a Parquet file's footer, its <c>FileMetaData</c>, says of it.</summary>
/// <param name="Fields">The columns.</param>
/// <param name="Rows">The rows of all groups.</param>
/// <param name="RowGroups">Each <c>RowGroup</c>.</param>
internal sealed record ParquetFooter(IReadOnlyList<ParquetField> Fields, long Rows, IEnumerable<ThriftStruct> RowGroups)
{
    public static ParquetFooter Read(Stream file, TableRequest request)
    {
        const int TailBytes = 8;
        var tail = ReadRange(file, file.Length - TailBytes, TailBytes).Span;
        Require(tail.EndsWith("PAR1"u8));
        long length = BinaryPrimitives.ReadUInt32LittleEndian(tail);
        var footer = ThriftStruct.Read(new ByteCursor(ReadRange(file, file.Length - TailBytes - length, length)));
        long rows = footer.Structs(4).Sum(group => group.Size(3));

        // Some writers leave the total at zero.
        Require(footer.Size(3) == rows || footer.Size(3) == 0);
        return new(TopFields(footer.Structs(2), request), rows, footer.Structs(4));
    }

    /// <summary>Allocates only for bytes that the file really has.</summary>
    public static ReadOnlyMemory<byte> ReadRange(Stream file, long start, long length)
    {
        Require(start >= 0 && length <= file.Length - start);
        byte[] bytes = length <= Array.MaxLength
            ? new byte[length]
            : throw new NotSupportedException("has a row group of more than 2 GiB");
        file.Position = start;
        file.ReadExactly(bytes);
        return bytes;
    }

    /// <summary>The schema is a tree in pre-order. Each of its leaves has a chunk in every row group.</summary>
    private static List<ParquetField> TopFields(IEnumerable<ThriftStruct> schema, TableRequest request)
    {
        List<ParquetField> fields = [];
        int leaves = 0;
        long descendantsToCome = 0;
        foreach (var element in schema.Skip(1))
        {
            if (descendantsToCome > 0)
            {
                descendantsToCome--;
            }
            else if (fields.Count < Core.Specs.InputLimits.Columns)
            {
                fields.Add(new ParquetField(element, leaves));
            }
            else
            {
                throw request.TooManyColumns();
            }

            long children = element.Integer(5) ?? 0;
            Require(children is >= 0 and <= int.MaxValue);
            descendantsToCome += children;
            leaves += children == 0 && element.Integer(1) is not null ? 1 : 0;
        }

        Require(descendantsToCome == 0 && fields.Count == schema.First().Size(5));
        return fields;
    }
}
