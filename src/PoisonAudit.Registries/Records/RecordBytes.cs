using System.Runtime.InteropServices;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Registries.Records;

/// <summary>
/// Records as bytes: a format number, then each column in turn. An array is its length and its values, little-endian
/// as on every platform that we support, and -1 stands for an absent one.
/// </summary>
internal static class RecordBytes
{
    private const int Format = 1;

    public static byte[] Write(RecordSet records)
    {
        using var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream);
        writer.Write(Format);
        WriteValues(writer, records.Rows);
        WriteColumns(writer, records.Covariates);
        WriteValues(writer, records.Treated);
        WriteValues(writer, records.Outcome);
        WriteColumns(writer, records.Sources);
        WriteColumns(writer, records.Predictions ?? []);
        WriteValues(writer, records.Profiles);
        WriteValues(writer, records.DrawKeys);
        return stream.ToArray();
    }

    /// <summary>Reads what <see cref="Write"/> wrote. Whoever stores the bytes checks their digest.</summary>
    /// <exception cref="InvalidDataException">They have another format.</exception>
    public static RecordSet Read(byte[] bytes)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes, writable: false));
        if (reader.ReadInt32() is not Format and int format)
        {
            throw new InvalidDataException($"The records have format {format}, and this version reads format {Format}.");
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
