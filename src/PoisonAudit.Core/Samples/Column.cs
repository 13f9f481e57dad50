using System.Globalization;
using System.Text.Json.Serialization;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Samples;

/// <summary>A named column of a table. Its arrays are shared, so nobody writes to them.</summary>
[JsonDerivedType(typeof(NumberColumn), "numbers")]
[JsonDerivedType(typeof(TextColumn), "text")]
internal abstract record Column(string Name)
{
    public abstract int Count { get; }

    public abstract bool IsMissing(int row);

    public abstract string Format(int row);

    public abstract Column Take(int[] rows);
}

/// <summary>Numbers, with NaN for a missing one.</summary>
internal sealed record NumberColumn(string Name, double[] Values) : Column(Name)
{
    public override int Count => Values.Length;

    public override bool IsMissing(int row) => double.IsNaN(Values[row]);

    public override string Format(int row) => Values[row].ToString(CultureInfo.InvariantCulture);

    public override NumberColumn Take(int[] rows) => new(Name, Values.Gather(rows));
}

/// <summary>Labels by code, with -1 for a missing one. A label need not occur in any row.</summary>
internal sealed record TextColumn(string Name, int[] Codes, string[] Labels) : Column(Name)
{
    public override int Count => Codes.Length;

    public override bool IsMissing(int row) => Codes[row] < 0;

    public override string Format(int row) => IsMissing(row) ? "" : Labels[Codes[row]];

    public override TextColumn Take(int[] rows) => new(Name, Codes.Gather(rows), Labels);

    /// <summary>How many rows have each label.</summary>
    public int[] Tally()
    {
        int[] counts = new int[Labels.Length];
        foreach (int code in Codes)
        {
            if (code >= 0)
            {
                counts[code]++;
            }
        }

        return counts;
    }

    /// <summary>The labels that some row has.</summary>
    public Label[] Used()
    {
        int[] counts = Tally();
        return [.. Labels.Select((text, code) => new Label(code, text, counts[code])).Where(label => label.Rows > 0)];
    }

    /// <summary>Gives each label a new one, or null for missing. Labels that become equal are merged.</summary>
    public TextColumn Relabel(IEnumerable<string?> labels)
    {
        var map = Of(Name, labels);
        return map.Labels.Length == Labels.Length ? this with { Labels = map.Labels }
            : new(Name, Array.ConvertAll(Codes, code => code < 0 ? -1 : map.Codes[code]), map.Labels);
    }

    /// <summary>Gives each row the number of its label.</summary>
    public NumberColumn ToNumbers(double[] byLabel) =>
        new(Name, Array.ConvertAll(Codes, code => code < 0 ? double.NaN : byLabel[code]));

    /// <summary>The column's values as labels: numbers take their shortest form that reads back the same.</summary>
    public static TextColumn From(Column column)
    {
        if (column is not NumberColumn numbers)
        {
            return (TextColumn)column;
        }

        Dictionary<long, int> seen = [];
        List<string> labels = [];
        int[] codes = new int[numbers.Count];

        // Treatments and most categories are small whole numbers, whose codes need no hashing. Zero means not yet seen.
        int[] places = new int[byte.MaxValue + 1];
        for (int row = 0; row < codes.Length; row++)
        {
            double value = numbers.Values[row];
            byte small = (byte)value;
            if (value == small && places[small] == 0)
            {
                places[small] = CodeOf(value) + 1;
            }

            codes[row] = value == small ? places[small] - 1 : CodeOf(value);
        }

        return new(column.Name, codes, [.. labels]);

        int CodeOf(double value)
        {
            long bits = BitConverter.DoubleToInt64Bits(value + 0.0);
            if (!double.IsNaN(value) && seen.TryAdd(bits, labels.Count))
            {
                labels.Add(Spelling.Of(value));
            }

            return double.IsNaN(value) ? -1 : seen[bits];
        }
    }

    public static TextColumn Of(string name, IEnumerable<string?> values)
    {
        Dictionary<string, int> known = [];
        List<string> labels = [];
        List<int> codes = [];
        foreach (string? value in values)
        {
            if (value is not null && known.TryAdd(value, labels.Count))
            {
                labels.Add(value);
            }

            codes.Add(value is null ? -1 : known[value]);
        }

        return new(name, [.. codes], [.. labels]);
    }
}

/// <summary>A label of a <see cref="TextColumn"/>, and how many rows have it.</summary>
internal sealed record Label(int Code, string Text, int Rows);

internal static class Gathering
{
    public static T[] Gather<T>(this T[] values, ReadOnlySpan<int> rows)
    {
        var taken = new T[rows.Length];
        for (int i = 0; i < rows.Length; i++)
        {
            taken[i] = values[rows[i]];
        }

        return taken;
    }
}
