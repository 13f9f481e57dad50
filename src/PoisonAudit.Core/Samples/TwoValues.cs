using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>How a treatment, or an outcome with two labels, is read as zero and one.</summary>
/// <param name="Zero">The user's spelling of zero, or a stand-in at a site that has no such row.</param>
/// <param name="One">The user's spelling of one.</param>
/// <param name="IsPlain">Whether both plainly mean yes and no, so that other ways to say so count too.</param>
internal sealed record TwoValues(string Zero, string One, bool IsPlain)
{
    /// <summary>Stands for a value that is neither of the two.</summary>
    public const double Other = -1;

    /// <summary>Learns the coding from the reference sample. What is not plain is asked, never guessed.</summary>
    /// <param name="table">The reference sample.</param>
    /// <param name="column">Its treatment or outcome.</param>
    /// <param name="one">The value that the spec gives for one.</param>
    /// <param name="key">The key that gives it.</param>
    /// <param name="meaning">What one means, to finish "the value that".</param>
    public static TwoValues? Learn(TableCheck table, Column column, string? one, string key, string meaning)
    {
        var text = TextColumn.From(column);
        Label[] labels =
        [
            .. text.Used().Where(label => !string.IsNullOrWhiteSpace(label.Text))
                .OrderByDescending(label => label.Rows).ThenBy(label => label.Text, StringComparer.Ordinal),
        ];
        bool plain = labels.Select(label => label.Text).Append(one ?? "1").All(label => Spelling.Truth(label) is not null);
        Label[] firsts = [.. labels.DistinctBy(label => Key(label.Text, plain))];
        string[] values = [.. firsts.Select(label => Spelling.Tidy(label.Text))];
        string listed = List(values.Order(StringComparer.Ordinal).Select(Quote));
        if (values.Length > 2)
        {
            var seen = firsts.Take(5).Select(label => $"{Quote(label.Text)} ({Count(label.Rows, "row")}, "
                + $"first in row {table.Rows[Array.IndexOf(text.Codes, label.Code)]})");
            table.Refuse($"column {Quote(column.Name)} must have two values, but has {Number(values.Length)}: "
                + $"{string.Join(", ", seen)}{(values.Length > 5 ? " and more" : "")}. "
                + (key == "data.treated" ? "To compare two of them, set data.treated and data.control. " : "")
                + $"Correct any slips. If a value means missing, set {MissingCodes.Advice(column.Name, "VALUE")}.");
            return null;
        }

        if (one is null && !plain)
        {
            table.Refuse($"column {Quote(column.Name)} is coded {listed}. Set {key} to the value that {meaning}.");
            return null;
        }

        string wanted = Key(one ?? "1", plain);
        string[] others = [.. values.Where(value => Key(value, plain) != wanted)];
        if (others.Length == 2)
        {
            table.Refuse($"{key} is {Quote(one!)}, but column {Quote(column.Name)} holds {listed}. Give one of them.");
            return null;
        }

        string spelt = values.Except(others).FirstOrDefault() ?? one ?? Opposite(others.FirstOrDefault("0"));
        return new(others.FirstOrDefault() ?? Opposite(spelt), spelt, plain);
    }

    /// <summary>The two arms that the spec picks out of any number.</summary>
    /// <param name="table">The reference sample.</param>
    /// <param name="column">Its treatment.</param>
    /// <param name="control">The value of <c>data.control</c>.</param>
    /// <param name="treated">The value of <c>data.treated</c>.</param>
    /// <param name="whole">Whether the table is the whole sample, which must then have both.</param>
    public static TwoValues? Pick(TableCheck table, Column column, string control, string treated, bool whole)
    {
        bool plain = Spelling.Truth(control) is not null && Spelling.Truth(treated) is not null;
        string[] values =
        [
            .. TextColumn.From(column).Used().OrderByDescending(label => label.Rows)
                .ThenBy(label => label.Text, StringComparer.Ordinal)
                .Select(label => Spelling.Tidy(label.Text)).Where(value => value.Length > 0),
        ];
        string? zero = Spelt(control, "data.control");
        string? one = Spelt(treated, "data.treated");
        return zero is null || one is null ? null : new(zero, one, plain);

        string? Spelt(string given, string key)
        {
            string? found = Array.Find(values, value => Key(value, plain) == Key(given, plain));
            if (found is null && whole)
            {
                table.Refuse($"{key} is {Quote(given)}, but column {Quote(column.Name)} holds "
                    + $"{List(values.Order(StringComparer.Ordinal).Select(Quote))}. Give one of them.");
            }

            return whole ? found : found ?? given;
        }
    }

    /// <summary>The column as zeros and ones, with NaN where it is missing.</summary>
    /// <param name="table">The table that has the column.</param>
    /// <param name="column">A treatment or an outcome.</param>
    /// <param name="allowOthers">Whether any further value is read as <see cref="Other"/>, and not refused.</param>
    public NumberColumn? Read(TableCheck table, Column column, bool allowOthers = false)
    {
        var text = TextColumn.From(column);
        double[] numbers = Array.ConvertAll(text.Labels, label =>
            string.IsNullOrWhiteSpace(label) ? double.NaN
            : Key(label, IsPlain) == Key(One, IsPlain) ? 1
            : Key(label, IsPlain) == Key(Zero, IsPlain) ? 0
            : Other);
        if (!allowOthers && text.Used().Any(label => numbers[label.Code] == Other))
        {
            string cells = table.Cells(text, row => !text.IsMissing(row) && numbers[text.Codes[row]] == Other);
            table.Refuse($"column {Quote(column.Name)} has {cells}. "
                + $"Write {Quote(Zero)} or {Quote(One)}, as in the reference sample.");
            return null;
        }

        bool unchanged = Array.ConvertAll(numbers, Spelling.Of).SequenceEqual(text.Labels);
        return unchanged && column is NumberColumn same ? same : text.ToNumbers(numbers);
    }

    private static string Key(string label, bool plain) =>
        plain && Spelling.Truth(label) is { } truth ? truth ? "1" : "0" : Spelling.FoldValue(label);

    private static string Opposite(string label)
    {
        string[] pairs = ["0", "1", "no", "yes", "false", "true", "n", "y", "f", "t"];
        int index = Array.IndexOf(pairs, Spelling.FoldValue(label));
        return index < 0 ? $"not {label}" : pairs[index ^ 1];
    }
}
