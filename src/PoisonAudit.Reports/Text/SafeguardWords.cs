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

    /// <summary>
    /// Whether the cap rule was proved for the refitted interval, which no bound on the estimate's movement decides. The
    /// first release held the standard error fixed, and did not say which caps were certified.
    /// </summary>
    public static bool ProtectsSignificance(Reading reading, CapChoice caps) =>
        Rule(reading).Decision != Decision.Threshold && caps.Candidates.Any(row => row.Certified is not null);

    private static CapRule Rule(Reading reading) => reading.Spec.Safeguards?.Caps ?? new CapRule();

    private static string Decided(Reading reading) =>
        reading.IsSign ? "the sign" : $"the estimate's side of {reading.Threshold}";

    private static string Protected(Reading reading, CapChoice caps) =>
        Rule(reading).Decision == Decision.Threshold ? Decided(reading)
        : ProtectsSignificance(reading, caps) ? Claim.OnSignificance(reading).Subject
        : $"the estimate's margin from {reading.Threshold} with the standard error held fixed (which is not significance)";

    private static string Caps(Reading reading, CapChoice caps)
    {
        string within =
            Rule(reading).Tolerance is { } tolerance ? $" within the tolerance of {Digits.Given(tolerance)}" : "";
        string goal = $"certifies {Protected(reading, caps)} against {Count(caps.Records, "catalog record")}"
            + $"{reading.Outcomes.With}, within the capacities and with preprocessing frozen";
        string ours = caps.Candidates.FirstOrDefault(row => row.Cap == caps.Selected) is { } chosen
            ? $"Weight cap: {Digits.Given(chosen.Cap)} is the largest cap tried{within} that {goal}. It shifts the "
                + $"clean estimate by {reading.Digits.Nearest(chosen.Shift)}."
            : $"Weight cap: no cap tried{within} {goal}.";
        return caps.Candidates.All(row => row.LipschitzBound is null) ? ours
            : ProtectsSignificance(reading, caps) ? $"{ours} The Lipschitz bound cannot protect an interval."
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
        string Movement(PolicyResult row) =>
            searched ? $"by {reading.Digits.Attack(row.Search!.Value)}"
            : row.UnboundedFrom is null ? $"by {reading.Digits.Nearest(row.Exact)}"
            : "without limit";
        int perProfile = reading.Spec.Safeguards?.Policies?.Values.Max(policy => (int?)policy.Profile) ?? 1;
        string records = $"{Count(budget, "catalog record")}{Outcomes.OfCatalog(reading.Spec, perProfile).With}";
        string text = $"Policies: with up to {records}, the "
            + $"{(searched ? "strongest refitted attack found" : "fixed-pipeline worst case")} moves the estimate "
            + $"{side.Direction.Key()} {List(rows.Select(row => $"{Movement(row)} under {Quote(row.Policy)}"))}.";
        if (side.Distance == 0 || rows.All(row => row.Certificate is null))
        {
            return text;
        }

        string[] safe = [.. rows.Where(row => row.Certificate < side.Distance).Select(row => Quote(row.Policy))];
        return $"{text} Against those records, with preprocessing frozen, {Decided(reading)} is certified under "
            + $"{(safe.Length == 0 ? "none of them" : List(safe))}.";
    }

    private static string Quota(Reading reading, QuotaResult quota)
    {
        string decision = Decided(reading), level = Quote(quota.Level);
        string against = $"against catalog records{reading.Outcomes.With}, with preprocessing frozen";
        string inAll = quota.Records is { } records ? $" (at most {Number(records)} in all)" : "";
        string finding = quota switch
        {
            { Unlimited: true } => $"{level} needs none. The other limits{inAll} keep {decision} certified {against}.",
            { Capacity: { } capacity } =>
                $"{Count(capacity, "record")} for each {level}{inAll} is the largest quota that keeps {decision} "
                + $"certified {against}.",
            _ => $"{decision} is not certified even with one record for each {level}. {reading.Remedies()}",
        };

        // The search varies the level's capacity alone, so its finding need not hold without the overrides.
        var capacities = reading.Spec.Capacities;
        var overrides = capacities.Levels.Concat(capacities.Crossed).Where(each => each.Column == quota.Level)
            .SelectMany(each => each.Overrides?.Keys ?? []);
        return overrides.Any()
            ? $"Quota, with the overrides for {List(overrides.Select(Quote))} kept as they are: {finding}"
            : $"Quota: {finding}";
    }

    private static string Exact(Reading reading, double movement, int? unboundedFrom) =>
        unboundedFrom is null ? reading.Digits.Nearest(movement) : Measure.Unbounded;

    private static PageSection CapSection(Reading reading, CapChoice caps)
    {
        var digits = reading.Digits;
        bool significance = ProtectsSignificance(reading, caps);
        static string Answer(bool? yes) => yes is null ? TextTable.Absent : yes.Value ? "yes" : "no";
        string[] Row(string name, string kind, Func<CapResult, string> cell) =>
            [name, kind, .. caps.Candidates.Select(cell)];
        string[] Moved(Measure measure, Func<CapResult, double?> value) =>
            Row(measure.Name, measure.Kind, row => measure.Write(value(row), digits));
        string[][] rows =
        [
            Row("Estimate", "clean", row => digits.Nearest(row.Estimate)),
            Row("Standard error", "clean", row => digits.Nearest(row.StandardError)),
            Row("Shift by the cap", "clean", row => digits.Nearest(row.Shift)),
            Row("Within tolerance", "clean", row => Answer(Rule(reading).Tolerance is null ? null : row.WithinTolerance)),
            Row("Movement needed", "clean", row => significance ? TextTable.Absent : digits.Nearest(row.Distance)),
            Row(Measure.Exact.Name, Measure.FixedKind, row => Exact(reading, row.Exact, row.UnboundedFrom)),
            Moved(Measure.FirstOrder, row => row.FirstOrder),
            Row("Local risk", Measure.FirstOrderKind, row => digits.Nearest(row.LocalRisk)),
            Moved(Measure.Refit, row => row.Refit),
            Row(Measure.Certificate.Name, Measure.BoundKind, row =>
                reading.WriteCertificate(reading.UsefulCertificate(row))),
            Moved(Measure.Lipschitz, row => row.LipschitzBound),
            Row("Decision certified", Measure.BoundKind, row => Answer(row.Certified)),
        ];
        string way = Reading.Adjective(caps.Candidates[0].Direction);
        string rule = significance
            ? $"The decision is {Protected(reading, caps)}. It has a proof of its own: the bounds here are on the "
                + "estimate alone."
            : $"A cap certifies {Protected(reading, caps)} when its bound is below the movement needed.";
        return new PageSection($"Weight caps: {way} movement with up to {Count(caps.Records, "record")}",
        [
            new TextTable(Row("Cap", "", row => Digits.Given(row.Cap)),
                [.. rows.Where(row => row.Skip(2).Any(cell => cell != TextTable.Absent))], Labels: 2),
            new Note($"{rule} Local risk is the root of the squared standard error plus the squared prediction."),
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
            Exact(reading, row.Exact, row.UnboundedFrom),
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
