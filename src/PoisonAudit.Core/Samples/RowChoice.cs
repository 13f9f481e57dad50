using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Settles which of a table's rows are audited, and accounts for each of the others once.</summary>
internal sealed class RowChoice(TableCheck table)
{
    /// <summary>Dropping this share of the rows for missing values may change the conclusion.</summary>
    private const double NotableLoss = 0.1;

    private readonly bool[] leftOut = new bool[table.Rows.Length];
    private int remaining = table.Rows.Length;

    /// <summary>Whether any row was left out for a missing value.</summary>
    public bool DroppedIncomplete { get; private set; }

    /// <summary>The positions of the rows that remain, or null when that is all of them.</summary>
    public int[]? Kept() => remaining == leftOut.Length ? null : Remaining(_ => true);

    public void LeaveOutOtherArms(NumberColumn? treated)
    {
        if (treated is null || treated.Values.CountOf(TwoValues.Other) == 0)
        {
            return;
        }

        int[] rows = Remaining(row => treated.Values[row] == TwoValues.Other);
        string[] arms = [.. rows.Select(table.Matches(treated.Name)[0].Format).Distinct().Order(StringComparer.Ordinal)];
        LeaveOut(rows);
        Account($"Left out {Count(rows.Length, "row")} of other arms, where {Quote(treated.Name)} is "
            + $"{List(arms.Select(Quote), conjunction: "or")}.");
    }

    public void LeaveOutWeightless(NumberColumn? weights)
    {
        if (weights is not null && Remaining(row => weights.Values[row] == 0) is [_, ..] rows)
        {
            LeaveOut(rows);
            Account($"Left out {Count(rows.Length, "row")} whose weight {Quote(weights.Name)} is 0.");
        }
    }

    public void LeaveOutIncomplete(IEnumerable<Column> used, MissingRows rule)
    {
        var gaps = used.DistinctBy(column => column.Name).Where(column => column.HasMissing())
            .Select(column => (column.Name, Rows: Remaining(column.IsMissing)))
            .Where(gap => gap.Rows.Length > 0)
            .ToList();
        if (gaps.Count == 0)
        {
            return;
        }

        int before = remaining;
        DroppedIncomplete = true;
        gaps.ForEach(gap => LeaveOut(gap.Rows));
        string byColumn = List(
            gaps.OrderByDescending(gap => gap.Rows.Length).Select(gap => $"{Number(gap.Rows.Length)} in {Quote(gap.Name)}"),
            20);
        string dropped = $"Dropped {Number(before - remaining)} of {Count(before, "row")} for missing values: {byColumn}.";
        if (rule == MissingRows.Error)
        {
            foreach (var (name, rows) in gaps)
            {
                table.Refuse($"column {Quote(name)} lacks a value in {Count(rows.Length, "row")}, first in row "
                    + $"{table.Rows[rows[0]]}. Fill them in, or set data.missing: drop.");
            }
        }
        else if (remaining == 0)
        {
            table.Refuse($"every row lacks a value: {byColumn}. Fill them in, or leave such columns out of the spec.");
        }
        else if (before - remaining > NotableLoss * before)
        {
            table.Caution(dropped);
        }
        else
        {
            table.Warn(dropped);
        }
    }

    private int[] Remaining(Func<int, bool> qualifies) =>
        [.. Enumerable.Range(0, leftOut.Length).Where(row => !leftOut[row] && qualifies(row))];

    private void LeaveOut(int[] rows)
    {
        foreach (int row in rows.Where(row => !leftOut[row]))
        {
            leftOut[row] = true;
            remaining--;
        }
    }

    private void Account(string sentence)
    {
        if (remaining == 0)
        {
            table.Refuse($"no row remains. {sentence} Check the column, and the spec's key for it.");
        }
        else
        {
            table.Warn(sentence);
        }
    }
}
