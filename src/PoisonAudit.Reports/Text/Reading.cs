using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Reports.Text;

/// <summary>
/// A result with what every view needs to word it: its digits, and the direction that threatens the decision.
/// </summary>
internal sealed class Reading
{
    /// <summary>A bound so many times every other measure of the movement says nothing of use.</summary>
    private const double UselessRatio = 10;

    public Reading(AuditResult result)
    {
        Result = result;
        Digits = Digits.Of(result.Estimate, result.StandardError);
        Toward = Core.Estimation.Effect.Of(result, Effect).Toward(Spec.Audit.Threshold);
        List<Side> sides = [];
        foreach (var direction in new[] { Toward, Toward == Direction.Down ? Direction.Up : Direction.Down })
        {
            if (result.Directions.TryGetValue(direction, out var findings))
            {
                sides.Add(new Side(direction, findings));
            }
        }

        Sides = sides;
    }

    public AuditResult Result { get; }

    public Spec Spec => Result.Spec;

    public Digits Digits { get; }

    public EffectEstimate Effect => new(Result.Estimate, Result.StandardError);

    /// <summary>Where the threshold lies from the estimate.</summary>
    public Direction Toward { get; }

    /// <summary>The audited directions, starting with the one that threatens the decision.</summary>
    public IReadOnlyList<Side> Sides { get; }

    /// <summary>The findings toward the threshold, if that direction was audited.</summary>
    public DirectionResult? Threat => Sides is [var first, ..] && first.Direction == Toward ? first.Findings : null;

    /// <summary>No feasible set is larger, though the largest may be smaller.</summary>
    public long MostRecords =>
        Threat?.MostRecords ?? Math.Min(Spec.Capacities.Network ?? int.MaxValue, Result.Candidates);

    public string Threshold => Digits.Given(Spec.Audit.Threshold);

    /// <summary>Such as "'arm' = 'B' on 'change'". The effect's direction rests on the spec's coding.</summary>
    public string Contrast
    {
        get
        {
            var data = Spec.Data;
            string against = data.Control is { } control ? $" against {Wording.Quote(control)}" : "";
            return $"{Coded(data.Treatment, data.Treated)}{against} on {Coded(data.Outcome, data.Event)}";
        }
    }

    /// <summary>What the catalog's candidates do to the sample.</summary>
    public EditKind Edits => Spec.Catalog.Edits();

    /// <summary>Such as "appended record".</summary>
    public string Record => $"{Edits.Done} record";

    public bool IsRatio => Spec.Model.Scale == EffectScale.Ratio;

    /// <summary>Whether the decision is the estimate's sign.</summary>
    public bool IsSign => !IsRatio && Spec.Audit.Threshold == 0;

    /// <summary>The outcomes of the catalog's records, which every movement is for.</summary>
    public Outcomes Outcomes => Outcomes.OfCatalog(Spec, Spec.Capacities.Profile);

    /// <summary>Whether the outcome range may hold outcomes more extreme than the catalog's.</summary>
    public bool HasTypicalOutcomes =>
        Spec.Catalog is { Kind: not (CatalogKind.File or CatalogKind.Removed), Outcomes: CatalogOutcomes.Typical }
        && !Outcomes.IsBinary(Spec);

    public bool Supplied => Spec.Model.Predictions is not null;

    public bool Federated => Spec.Data.Sites is not null;

    public static string Adjective(Direction direction) => direction == Direction.Down ? "downward" : "upward";

    public static string Capital(string text) => char.ToUpperInvariant(text[0]) + text[1..];

    /// <summary>What tightens the certificate, as a sentence.</summary>
    public string Remedies(bool rareCategories = false)
    {
        string?[] remedies =
        [
            Spec.Model.WeightCap is null ? "a weight cap (model.weight_cap)" : null,
            rareCategories ? "merging rare categories" : null,
            "tighter capacities",
            "fewer features",
        ];
        return $"{Capital(Wording.List(remedies.OfType<string>(), conjunction: "or"))} would help.";
    }

    public bool Ran(Measure measure) => Sides.Any(side => side.Ran(measure));

    /// <summary>The budgets at which the certificate ran and is of no use.</summary>
    public IEnumerable<int> TooLoose(Side side) =>
        side.Ran(Measure.Certificate)
            ? side.Budgets.Where(row => UsefulCertificate(row, side.Distance) is null).Select(row => row.Records)
            : [];

    public string Interval(EffectEstimate effect)
    {
        double[] ends = Core.Estimation.Effect.Of(Result, effect).Interval();
        return $"{Digits.Nearest(ends[0])} to {Digits.Nearest(ends[1])}";
    }

    /// <summary>
    /// The certificate, unless it is too large either to protect the decision or to say how far the estimate can move.
    /// </summary>
    public double? UsefulCertificate(BudgetResult row, double distance)
    {
        double others =
            Math.Max(Math.Max(row.Search ?? 0, row.Refit ?? 0), Math.Max(row.FirstOrder ?? 0, row.Exact ?? 0));
        return row.Certificate < distance || row.Certificate <= UselessRatio * Math.Max(others, Result.StandardError)
            ? row.Certificate
            : null;
    }

    public double? UsefulCertificate(CapResult row) =>
        UsefulCertificate(
            new() { Exact = row.Exact, FirstOrder = row.FirstOrder, Refit = row.Refit, Certificate = row.Certificate },
            row.Distance);

    /// <summary>Not "not certified", which would suggest that every bound beside it certifies the decision.</summary>
    public string WriteCertificate(double? useful) => useful is { } bound ? Digits.Bound(bound) : "too loose";

    private static string Coded(string column, string? one) =>
        one is null ? Wording.Quote(column) : $"{Wording.Quote(column)} = {Wording.Quote(one)}";
}

/// <summary>The findings in one direction.</summary>
internal sealed record Side(Direction Direction, DirectionResult Findings)
{
    public string Adjective => Reading.Adjective(Direction);

    /// <summary>The movement that reaches the threshold. Zero when this direction leads away from it.</summary>
    public double Distance => Findings.Critical.Threshold.Distance;

    /// <summary>Each budget once, smallest first.</summary>
    public IReadOnlyList<BudgetResult> Budgets { get; } =
        [.. Findings.Budgets.DistinctBy(row => row.Records).OrderBy(row => row.Records)];

    /// <summary>A certificate that overflows leaves no number though it ran, and so does a ratio without limit.</summary>
    public bool Ran(Measure measure) =>
        Budgets.Any(row => measure.Of(row) is not null)
        || (measure == Measure.Exact && Findings.Exact is not null)
        || (measure == Measure.Certificate && Findings.Critical.Threshold.Certified is not null);
}
