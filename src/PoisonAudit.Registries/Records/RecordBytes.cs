using System.Runtime.InteropServices;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Registries.Records;

/// <summary>
/// Records as bytes: a format number, then each column in turn. An array is its length and its values, little-endian
/// as on every platform that we support, and -1 stands for an absent one. Format 2 ends with the weights and the clusters,
/// and is written only for records that have either, so the same records keep the same bytes.
/// </summary>
internal static class RecordBytes
{
    private const int Format = 2;

    public static byte[] Write(RecordSet records)
    {
        using var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream);
        int format = records is { Weights: null, Clusters: null } ? 1 : Format;
        writer.Write(format);
        WriteValues(writer, records.Rows);
        WriteColumns(writer, records.Covariates);
        WriteValues(writer, records.Treated);
        WriteValues(writer, records.Outcome);
        WriteColumns(writer, records.Sources);
        WriteColumns(writer, records.Predictions ?? []);
        WriteValues(writer, records.Profiles);
        WriteValues(writer, records.DrawKeys);
        if (format > 1)
        {
            WriteValues(writer, records.Weights);
            WriteColumns(writer, records.Clusters is null ? [] : [records.Clusters]);
        }

        return stream.ToArray();
    }

    /// <summary>Reads what <see cref="Write"/> wrote. Whoever stores the bytes checks their digest.</summary>
    /// <exception cref="InvalidDataException">They have another format.</exception>
    public static RecordSet Read(byte[] bytes)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes, writable: false));
        int format = reader.ReadInt32();
        if (format is < 1 or > Format)
        {
            throw new InvalidDataException($"The records have format {format}, and this version reads up to format {Format}.");
        }

        return new RecordSet(
            ReadValues<int>(reader)!,
            ReadColumns(reader),
            ReadValues<double>(reader)!,
            ReadValues<double>(reader)!,
            [.. ReadColumns(reader).Cast<TextColumn>()])
        {
            Predictions = ReadColumns(reader) is [_, ..] predictions ? [.. predictions.Cast<NumberColumn>()] : null,
            Profiles = ReadValues<int>(reader),
            DrawKeys = ReadValues<long>(reader),
            Weights = format > 1 ? ReadValues<double>(reader) : null,
            Clusters = format > 1 ? (TextColumn?)ReadColumns(reader).SingleOrDefault() : null,
        };
    }

    private static void WriteColumns(BinaryWriter writer, IReadOnlyList<Column> columns)
    {
        writer.Write(columns.Count);
        foreach (var column in columns)
        {
            writer.Write(column.Name);
            WriteValues(writer, (column as NumberColumn)?.Values);
            if (column is TextColumn text)
            {
                WriteValues(writer, text.Codes);
                writer.Write(text.Labels.Length);
                Array.ForEach(text.Labels, writer.Write);
            }
        }
    }

    private static Column[] ReadColumns(BinaryReader reader) =>
        ReadMany<Column>(reader, () =>
        {
            string name = reader.ReadString();
            return ReadValues<double>(reader) is { } values
                ? new NumberColumn(name, values)
                : new TextColumn(name, ReadValues<int>(reader)!, ReadMany(reader, reader.ReadString));
        });

    private static T[] ReadMany<T>(BinaryReader reader, Func<T> read) =>
        [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => read())];

    private static void WriteValues<T>(BinaryWriter writer, T[]? values)
        where T : struct
    {
        writer.Write(values?.Length ?? -1);
        writer.Write(MemoryMarshal.AsBytes(values.AsSpan()));
    }

    private static T[]? ReadValues<T>(BinaryReader reader)
        where T : struct
    {
        var values = reader.ReadInt32() is >= 0 and int length ? new T[length] : null;
        reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }
}
