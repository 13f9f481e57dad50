using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>Who would supply the strongest attack in one direction, at the largest budget.</summary>
/// <param name="Reading">The result.</param>
/// <param name="Side">The direction.</param>
/// <param name="Analysis">The search if it ran, else total influence, else the fixed pipeline.</param>
/// <param name="Levels">
/// Each level's sources, largest gain first. The audit's own levels lead, outermost first, then its crossed ones, and
/// then those that only a policy names.
/// </param>
internal sealed record Exposure(Reading Reading, Side Side, Analysis Analysis, IReadOnlyList<SourceShare[]> Levels)
{
    public string Attack => $"{Side.Adjective} " + Analysis switch
    {
        Analysis.Search => "search attack",
        Analysis.FirstOrder => "one-shot attack",
        _ => "worst case",
    };

    /// <summary>A refit does not split by source, so the search's records count by their total influence.</summary>
    public string Kind => Analysis == Analysis.Exact ? Measure.FixedKind : Measure.FirstOrderKind;

    public static Exposure? Of(Reading reading, Side side)
    {
        var capacities = reading.Spec.Capacities;
        string[] own = [.. capacities.Levels.Reverse().Concat(capacities.Crossed.Reverse()).Select(level => level.Column)];
        foreach (var analysis in new[] { Analysis.Search, Analysis.FirstOrder, Analysis.Exact })
        {
            var levels = side.Findings.Sources.Where(share => share.Analysis == analysis)
                .GroupBy(share => share.Level, (_, shares) => shares.OrderByDescending(share => share.Gain).ToArray())
                .OrderBy(shares => own.TakeWhile(column => column != shares[0].Level).Count())
                .ToArray();
            if (levels.Length > 0)
            {
                return new Exposure(reading, side, analysis, levels);
            }
        }

        return null;
    }

    /// <summary>A result of the first release gives no source's movement, and nor does a ratio without limit.</summary>
    public bool HasMovements => Levels.All(level => level.All(share => share.Movement is not null));

    /// <summary>The largest few sources of each level, and the rest in one row.</summary>
    public PageSection Table(int listed)
    {
        string[] Row(string name, params SourceShare[] shares) =>
        [
            shares[0].Level,
            name,
            Number(shares.Sum(share => share.Records)),
            Digits.Percent(shares.Sum(share => share.Share)),
            HasMovements ? Reading.Digits.Nearest(shares.Sum(share => share.Movement!.Value)) : TextTable.Absent,
        ];
        List<string[]> rows = [];
        foreach (var level in Levels)
        {
            int shown = level.Length == listed + 1 ? level.Length : listed;
            rows.AddRange(level.Take(shown).Select(share => Row(share.Source, share)));
            if (level.Length > shown)
            {
                rows.Add(Row($"({Number(level.Length - shown)} others)", level[shown..]));
            }
        }

        string[] header = ["Level", "Source", "Records", "Share", $"Movement\n{Kind}"];
        return new PageSection(
            $"Sources of the {Attack} at a budget of {Count(Side.Budgets[^1].Records, "record")}",
            [new TextTable(header, rows, Labels: 2).WithoutAbsentColumns()]);
    }
}
