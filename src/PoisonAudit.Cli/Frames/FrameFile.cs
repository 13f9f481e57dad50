using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Cli.Frames;

/// <summary>
/// A data frame on its way to or from a package, with nothing to guess and no digit to round. <c>NAME.json</c> lists
/// the columns, and <c>NAME.bin</c> holds one after another as doubles in the machine's order, with NaN for missing.
/// </summary>
internal static class FrameFile
{
    public static IReadOnlyList<(FrameColumn Header, Column Values)> Read(string path)
    {
        var frame = JsonSerializer.Deserialize(File.ReadAllBytes(path + ".json"), FrameJson.Default.FrameHeader)!;
        using var cells = File.OpenRead(path + ".bin");
        List<(FrameColumn, Column)> columns = [];
        foreach (var header in frame.Columns)
        {
            double[] values = new double[frame.Rows];
            cells.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
            columns.Add((header, header is { Labels: { } labels, Codes: null }
                ? TextColumn.Of(header.Name, values.Select(place => double.IsNaN(place) ? null : labels[(int)place]))
                : new NumberColumn(header.Name, values)));
        }

        return columns;
    }

    public static void Write(string path, Table table)
    {
        using var cells = File.Create(path + ".bin");
        foreach (var column in table.Columns)
        {
            double[] values = column is TextColumn text
                ? Array.ConvertAll(text.Codes, code => code < 0 ? double.NaN : code)
                : ((NumberColumn)column).Values;
            cells.Write(MemoryMarshal.AsBytes(values.AsSpan()));
        }

        var headers = table.Columns.Select(column => new FrameColumn(column.Name, (column as TextColumn)?.Labels));
        var frame = new FrameHeader(table.Count, [.. headers]);
        File.WriteAllBytes(path + ".json", JsonSerializer.SerializeToUtf8Bytes(frame, FrameJson.Default.FrameHeader));
    }
}

internal sealed record FrameHeader(int Rows, FrameColumn[] Columns);

/// <param name="Name">The column's name.</param>
/// <param name="Labels">For text: the labels, whose places from zero are the column's values.</param>
/// <param name="Codes">For numbers with value labels: the number that each of <paramref name="Labels"/> names.</param>
/// <param name="Categorical">Whether its type says that it holds categories, even if they look like numbers.</param>
internal sealed record FrameColumn(string Name, string[]? Labels, double[]? Codes = null, bool Categorical = false);

/// <summary>What a package shows of a result, so that it need not work anything out.</summary>
/// <param name="Text">The terminal's view.</param>
/// <param name="Certified">Toward the threshold: the certified count, if there is one.</param>
/// <param name="Found">Toward the threshold: the fewest records that the search found to cross, if it found any.</param>
internal sealed record FrameSummary(string Text, int? Certified, int? Found);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(FrameHeader))]
[JsonSerializable(typeof(FrameSummary))]
internal sealed partial class FrameJson : JsonSerializerContext;
