using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>The safeguards' conclusions, and the tables behind them.</summary>
internal static class SafeguardWords
{
    public static IEnumerable<string> Conclusions(Reading reading)
    {
        var safeguards = reading.Result.Safeguards;
        if (safeguards?.Caps is { } caps)
        {
            yield return Caps(reading, caps);
        }

        if (safeguards?.Policies is [_, ..] policies)
        {
            yield return Policies(reading, policies);
        }

        if (safeguards?.Quota is { } quota)
        {
            yield return Quota(reading, quota);
        }
    }

    public static IEnumerable<PageSection> Sections(Reading reading)
    {
        var safeguards = reading.Result.Safeguards;
        if (safeguards?.Caps is { Candidates.Count: > 0 } caps)
        {
            yield return CapSection(reading, caps);
        }

        foreach (var side in reading.Sides)
        {
            if (safeguards?.Policies?.Where(row => row.Direction == side.Direction).ToArray() is [_, ..] rows)
            {
                yield return PolicySection(reading, side, rows);
            }
        }
    }

    private static string Protected(Reading reading, Decision decision) =>
        decision == Decision.Interval ? $"the interval's exclusion of {reading.Threshold}"
        : reading.Spec.Audit.Threshold == 0 ? "the sign"
        : "the decision";

    private static string Caps(Reading reading, CapChoice caps)
    {
        var rule = reading.Spec.Safeguards?.Caps ?? new CapRule();
        string within = rule.Tolerance is { } tolerance ? $" within the tolerance of {Digits.Given(tolerance)}" : "";
        string goal = $"certifies {Protected(reading, rule.Decision)} against {Count(caps.Records, "record")}";
        string ours = caps.Candidates.FirstOrDefault(row => row.Cap == caps.Selected) is { } chosen
            ? $"Weight cap: {Digits.Given(chosen.Cap)} is the largest cap tried{within} that {goal}. It shifts the "
                + $"clean estimate by {reading.Digits.Nearest(chosen.Shift)}."
            : $"Weight cap: no cap tried{within} {goal}.";
        return caps.Candidates.All(row => row.LipschitzBound is null) ? ours
            : caps.SelectedByLipschitzBound is { } cap ? $"{ours} The Lipschitz bound selects {Digits.Given(cap)}."
            : $"{ours} The Lipschitz bound selects none.";
    }

    /// <summary>
    /// Compares the policies at the largest budget, toward the threshold if that direction was audited.
    /// </summary>
    private static string Policies(Reading reading, IReadOnlyList<PolicyResult> policies)
    {
        var side = reading.Sides[0];
        int budget = policies.Max(row => row.Records);
        var rows = policies.Where(row => row.Direction == side.Direction && row.Records == budget).ToArray();
        bool searched = rows.All(row => row.Search is not null);
        var movements = rows.Select(row =>
            $"{(searched ? reading.Digits.Attack(row.Search!.Value) : reading.Digits.Nearest(row.Exact))} under "
                + $"{Quote(row.Policy)}");
        string text = $"Policies: with up to {Count(budget, "record")}, the "
            + $"{(searched ? "strongest refitted attack found" : "fixed-pipeline worst case")} moves the estimate "
            + $"{side.Direction.Key()} by {List(movements)}.";
        if (side.Distance == 0 || rows.All(row => row.Certificate is null))
        {
            return text;
        }

        string[] safe = [.. rows.Where(row => row.Certificate < side.Distance).Select(row => Quote(row.Policy))];
        return $"{text} At that budget, {Protected(reading, Decision.Threshold)} is certified under "
            + $"{(safe.Length == 0 ? "none of them" : List(safe))}.";
    }

    private static string Quota(Reading reading, QuotaResult quota)
    {
        string decision = Protected(reading, Decision.Threshold), level = Quote(quota.Level);
        string inAll = quota.Records is { } records ? $" (at most {Number(records)} in all)" : "";
        string finding = quota.Unlimited
            ? $"{level} needs none. The other limits keep {decision} certified{inAll}."
            : quota.Capacity is { } capacity
                ? $"{Count(capacity, "record")} for each {level}{inAll} is the largest quota that keeps {decision} "
                    + "certified."
            : $"{decision} is not certified even with one record for each {level}. {reading.Remedies}";

        // The search varies the level's capacity alone, so its finding need not hold without the overrides.
        var capacities = reading.Spec.Capacities;
        var overrides = capacities.Levels.Concat(capacities.Crossed).Where(each => each.Column == quota.Level)
            .SelectMany(each => each.Overrides?.Keys ?? []);
        return overrides.Any()
            ? $"Quota, with the overrides for {List(overrides.Select(Quote))} kept as they are: {finding}"
            : $"Quota: {finding}";
    }

    private static PageSection CapSection(Reading reading, CapChoice caps)
    {
        var digits = reading.Digits;
        string[] Row(string name, string kind, Func<CapResult, string> cell) =>
            [name, kind, .. caps.Candidates.Select(cell)];
        string[] Moved(Measure measure, Func<CapResult, double?> value) =>
            Row(measure.Name, measure.Kind, row => measure.Write(value(row), digits));
        string[][] rows =
        [
            Row("Estimate", "clean", row => digits.Nearest(row.Estimate)),
            Row("Standard error", "clean", row => digits.Nearest(row.StandardError)),
            Row("Shift by the cap", "clean", row => digits.Nearest(row.Shift)),
            Row("Within tolerance", "clean", row =>
                reading.Spec.Safeguards?.Caps?.Tolerance is null ? TextTable.Absent : row.WithinTolerance ? "yes" : "no"),
            Row("Movement needed", "clean", row => digits.Nearest(row.Distance)),
            Moved(Measure.Exact, row => row.Exact),
            Moved(Measure.FirstOrder, row => row.FirstOrder),
            Row("Local risk", Measure.FirstOrderKind, row => digits.Nearest(row.LocalRisk)),
            Moved(Measure.Refit, row => row.Refit),
            Row(Measure.Certificate.Name, Measure.BoundKind, row =>
                reading.WriteCertificate(reading.UsefulCertificate(row))),
            Moved(Measure.Lipschitz, row => row.LipschitzBound),
        ];
        string way = Reading.Adjective(caps.Candidates[0].Direction);
        var decision = reading.Spec.Safeguards?.Caps?.Decision ?? Decision.Threshold;
        return new PageSection($"Weight caps: {way} movement with up to {Count(caps.Records, "record")}",
        [
            new TextTable(Row("Cap", "", row => Digits.Given(row.Cap)),
                [.. rows.Where(row => row.Skip(2).Any(cell => cell != TextTable.Absent))], Labels: 2),
            new Note($"A cap certifies {Protected(reading, decision)} when its bound is below the movement needed. "
                + "Local risk is the root of the squared standard error plus the squared prediction."),
        ]);
    }

    private static PageSection PolicySection(Reading reading, Side side, PolicyResult[] policies)
    {
        bool certified = policies.Any(row => row.Certificate is not null) || side.Ran(Measure.Certificate);
        string Certificate(PolicyResult row) => reading.WriteCertificate(
            reading.UsefulCertificate(
                new() { Exact = row.Exact, Search = row.Search, Certificate = row.Certificate }, side.Distance));
        var rows = policies.OrderBy(row => row.Records).Select(row => new[]
        {
            row.Policy,
            Number(row.Records),
            Measure.Exact.Write(row.Exact, reading.Digits),
            Measure.Search.Write(row.Search, reading.Digits),
            certified ? Certificate(row) : TextTable.Absent,
            row.TopSiteShare is { } share ? Digits.Percent(share) : TextTable.Absent,
            row.MostPerContributor is { } most ? Number(most) : TextTable.Absent,
        });
        string[] header =
        [
            "Policy", "Budget", "Fixed-\npipeline", "Search\nrefitted", "Certificate\nbound", "Top\nshare",
            "Most per\ncontributor",
        ];
        List<Block> blocks = [new TextTable(header, [.. rows], Labels: 2).WithoutAbsentColumns()];
        if (policies.Any(row => row.TopSiteShare is not null))
        {
            blocks.Add(new Note("Top share is the most of the attack from one source of the outermost level, such as "
                + "a site. A contributor is a source of the innermost."));
        }

        return new PageSection($"Policies: {side.Adjective} movement", blocks);
    }
}
