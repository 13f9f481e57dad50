using System.IO.Hashing;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Parquet;

/// <summary>Reads the pages of one flat column in one row group.</summary>
/// <param name="field">The column.</param>
/// <param name="builder">Takes its values.</param>
/// <param name="spend">Told of bytes before they are allocated.</param>
internal sealed class ColumnChunk(ParquetField field, ColumnBuilder builder, Action<long> spend)
{
    private readonly PageEncodings encodings = new(field, spend);
    private readonly AddValue add = LogicalTypes.Of(field) ?? throw new NotSupportedException(LogicalTypes.Unreadable);
    private Codec codec;
    private long rowsToCome;

    private enum PageType
    {
        Data = 0,
        Dictionary = 2,
        DataVersion2 = 3,
    }

    /// <summary>Adds exactly the row group's rows to the builder.</summary>
    /// <param name="file">The whole file.</param>
    /// <param name="chunk">The footer's <c>ColumnChunk</c>.</param>
    /// <param name="rows">The rows of its group.</param>
    public void Read(Stream file, ThriftStruct chunk, long rows)
    {
        if (chunk.Struct(8) is not null || chunk.Text(1) is { Length: > 0 })
        {
            throw new NotSupportedException("is encrypted, or kept in another file");
        }

        var metadata = chunk.Struct(3) ?? throw new InvalidDataException();
        Require(metadata.Size(1) == (long?)field.Type && metadata.Size(5) == rows);
        codec = (Codec)metadata.Size(4);
        rowsToCome = rows;

        // Writers give zero for the offset of a kind of page that the chunk lacks.
        long start = new[] { metadata.Size(9), metadata.Integer(11) ?? 0 }.Where(offset => offset > 0).Min();
        var pages = new ByteCursor(ParquetFooter.ReadRange(file, start, metadata.Size(7)));
        while (rowsToCome > 0)
        {
            var header = ThriftStruct.Read(pages);
            ReadPage(header, pages.Take(header.Size(3)));
        }
    }

    private void ReadPage(ThriftStruct header, ReadOnlyMemory<byte> stored)
    {
        Require(header.Integer(4) is not { } checksum || (uint)checksum == Crc32.HashToUInt32(stored.Span));
        long size = header.Size(2);
        spend(size);
        switch ((PageType)header.Size(1))
        {
            case PageType.Dictionary:
                long entries = Part(7).Size(1);
                Require(entries <= Math.Min(int.MaxValue, 8 * size));
                spend(entries);
                encodings.ReadDictionary(PageCodecs.Decompress(codec, stored, size), (int)entries);
                break;
            case PageType.Data:
                ReadVersion1(Part(5), new ByteCursor(PageCodecs.Decompress(codec, stored, size)));
                break;
            case PageType.DataVersion2:
                ReadVersion2(Part(8), new ByteCursor(stored), size);
                break;
        }

        ThriftStruct Part(int id) => header.Struct(id) ?? throw new InvalidDataException();
    }

    /// <summary>The levels are compressed with the values, and follow their own length.</summary>
    private void ReadVersion1(ThriftStruct header, ByteCursor page)
    {
        if (field.IsOptional && (PageEncoding)header.Size(3) != PageEncoding.RunLength)
        {
            throw new NotSupportedException("marks its missing values in an obsolete encoding");
        }

        int[] present = Presence(field.IsOptional ? page.TakeCounted() : default, header.Size(1));
        AddRows(present, (PageEncoding)header.Size(2), page.Rest);
    }

    /// <summary>The levels are never compressed, and the header gives their lengths.</summary>
    private void ReadVersion2(ThriftStruct header, ByteCursor page, long size)
    {
        var repetitions = page.Take(header.Size(6));
        var definitions = page.Take(header.Size(5));
        int[] present = Presence(definitions, header.Size(1));
        var values = PageCodecs.Decompress(
            header.Flag(7) == false ? Codec.None : codec, page.Rest, size - repetitions.Length - definitions.Length);
        AddRows(present, (PageEncoding)header.Size(4), values);
    }

    /// <summary>One for each row that has a value, and zero for each that has none.</summary>
    private int[] Presence(ReadOnlyMemory<byte> definitions, long rows)
    {
        Require(rows <= rowsToCome);
        rowsToCome -= rows;
        int[] present = field.IsOptional
            ? PackedIntegers.Runs(definitions, 1, (int)rows)
            : [.. Enumerable.Repeat(1, (int)rows)];
        Require(!present.AsSpan().ContainsAnyExcept(0, 1));
        return present;
    }

    private void AddRows(int[] present, PageEncoding encoding, ReadOnlyMemory<byte> page)
    {
        using var values = encodings.Decode(encoding, page, present.AsSpan().Count(1)).GetEnumerator();
        foreach (int level in present)
        {
            if (level == 0)
            {
                builder.AddMissing();
            }
            else
            {
                Require(values.MoveNext());
                add(builder, values.Current.Span);
            }
        }
    }
}
