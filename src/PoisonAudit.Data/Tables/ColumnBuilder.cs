using System.Globalization;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data.Tables;

/// <summary>Gathers one column of a format whose cells have types. It holds numbers until the first text comes.</summary>
internal sealed class ColumnBuilder(string name, ColumnUse use, int expectedRows, TableRequest request)
{
    private readonly OrderedDictionary<string, int> labels = [];
    private readonly NumberFormat format = NumberFormat.Detect([], pointsMayGroup: false, request);
    private double[] numbers = new double[expectedRows];
    private List<int>? codes;
    private int count;

    /// <summary>A builder for each column that is not skipped.</summary>
    public static ColumnBuilder?[] For(string[] header, ColumnUse[] plan, int expectedRows, TableRequest request) =>
        [.. header.Zip(plan, (name, use) =>
            use == ColumnUse.Skip ? null : new ColumnBuilder(name, use, expectedRows, request))];

    public void AddMissing() => Add(double.NaN);

    public void Add(double number)
    {
        if (codes is not null)
        {
            codes.Add(CodeOf(number));
            return;
        }

        if (count == numbers.Length)
        {
            Array.Resize(ref numbers, Math.Max(16, 2 * count));
        }

        numbers[count++] = number;
    }

    /// <summary>Adds the shortest decimal that the single-precision number stands for: 0.1, not 0.100000001.</summary>
    public void Add(float number)
    {
        for (double scale = 1; scale <= 1e15; scale *= 10)
        {
            double rounded = Math.Round(number * scale) / scale;
            if ((float)rounded == number)
            {
                Add(rounded);
                return;
            }
        }

        Add((double)number);
    }

    /// <summary>A label keeps all its digits, which beyond 2^53 a double would not.</summary>
    public void Add(Int128 whole)
    {
        if (use == ColumnUse.Labels)
        {
            Add(whole.ToString(CultureInfo.InvariantCulture));
        }
        else
        {
            Add((double)whole);
        }
    }

    public void Add(DateTime moment) => Add(Text(moment));

    public void Add(string? text)
    {
        if (text is null || request.Missing.Contains(text))
        {
            AddMissing();
        }
        else
        {
            AddLabel(use == ColumnUse.Values ? format.Respell(text) : text);
        }
    }

    public static string Text(DateTime moment) => moment.ToString(
        moment.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture);

    public Column Finish() => codes is null
        ? new NumberColumn(name, count == numbers.Length ? numbers : numbers[..count])
        : new TextColumn(name, [.. codes], [.. labels.Keys]);

    private void AddLabel(string label)
    {
        codes ??= [.. numbers.Take(count).Select(CodeOf)];
        numbers = [];
        codes.Add(CodeOf(label));
    }

    private int CodeOf(double number) => double.IsNaN(number) ? -1 : CodeOf(Spelling.Of(number));

    private int CodeOf(string label) => labels.TryAdd(label, labels.Count, out int code) ? labels.Count - 1 : code;
}
