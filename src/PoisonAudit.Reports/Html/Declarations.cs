using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Html;

/// <summary>What the audit assumed, what it leaves open, and what it read.</summary>
internal static class Declarations
{
    private const int MostNames = 30;

    public static IEnumerable<Term> ThreatModel(Reading reading)
    {
        var spec = reading.Spec;
        string attack = reading.Edits switch
        {
            EditKind.Remove => "Records are removed from the reference sample. None is changed or appended.",
            EditKind.Alter => "Outcomes in the reference sample are changed in place. No record is appended or removed.",
            _ => "Records are appended to the reference sample. None is changed or removed.",
        };
        yield return new("Attack", $"{attack} The attacker knows the data and the pipeline.");
        yield return new("Catalog", $"{Count(reading.Result.Candidates, "candidate")}: {RecordWords.Catalog(spec)}.");
        yield return new("Capacities", $"{Reading.Capital(RecordWords.Capacities(spec.Capacities))}.");
        yield return new("Budgets", $"{Budgets(reading)} records, {Directions(reading)}.");
        yield return new("Decision", reading.Threat?.Critical.Significance is null
            ? $"Whether the estimate reaches {reading.Threshold}."
            : $"Whether the estimate, or its refitted 95% interval, reaches {reading.Threshold}.");
        foreach (var (name, capacities) in spec.Safeguards?.Policies ?? new Dictionary<string, CapacitySpec>())
        {
            yield return new($"Policy {Quote(name)}", $"{Reading.Capital(RecordWords.Capacities(capacities))}.");
        }
    }

    public static IEnumerable<string> Limits(Reading reading)
    {
        yield return $"The audit measures what {reading.Record}s could do. It detects no tampering, and says nothing of "
            + "confounding or other bias.";
        yield return reading.Edits switch
        {
            EditKind.Remove =>
                "Removals beyond the capacities, and appended or altered records, could move the estimate further.",
            EditKind.Alter =>
                "Other outcomes than those named, alterations beyond the capacities, changed covariates or arms, "
                + "and appended or removed records could move the estimate further.",
            _ => "Records with other covariates or outcomes than those named, beyond the capacities, or "
                + "edited in place could move the estimate further.",
        };
        if (reading.Spec.Catalog.Kind == CatalogKind.Synthetic)
        {
            yield return SyntheticWords.Limit;
        }

        if (reading.Ran(Measure.Exact) || reading.Ran(Measure.FirstOrder))
        {
            yield return "Fixed-pipeline and first-order movements are not bounds on what happens once the models are "
                + "refitted.";
        }

        if (reading.Ran(Measure.Search))
        {
            yield return "The search shows what is possible. A stronger attack may exist.";
        }

        if (reading.Ran(Measure.Certificate) || reading.Result.Safeguards is { Caps: not null } or { Quota: not null })
        {
            yield return "The certificate is PoisonAudit's own. It is computed in floating point, and its proof has "
                + "not been peer reviewed.";
        }

        if (!reading.Supplied)
        {
            yield return "A refit keeps the preprocessing frozen and the models' form as it is. Choosing features "
                + "or tuning again is not covered.";
        }

        if (reading.Threat?.Critical.Significance is null)
        {
            yield return $"Significance after refitting was not audited. {Reading.Capital(reading.Record)}s can widen or narrow "
                + "the interval as well as move it.";
        }
    }

    public static IEnumerable<Term> Provenance(Reading reading)
    {
        var (result, spec) = (reading.Result, reading.Spec);
        static string Source(string? path, string? hash) =>
            (path is null ? "A table in memory" : Path.GetFileName(path)) + (hash is null ? "" : $", SHA-256 {hash}");
        yield return new("Tool", $"PoisonAudit {result.ToolVersion}, seed {spec.Audit.Seed}. The file result.json has the "
            + "whole spec and every digit.");
        yield return new("Data", spec.Data.Sites is { } sites
            ? $"Held at the sites {List(sites.Select(Quote), MostNames)}"
                + (spec.Data.Masked ? ". Their sums were masked, so that only totals over all of them could be read" : "")
            : Source(spec.Data.File, result.DataSha256));
        if (spec.Catalog.Kind == CatalogKind.File)
        {
            yield return new("Catalog", Source(spec.Catalog.File, result.CatalogSha256));
        }
    }

    public static string Budgets(Reading reading) =>
        List(reading.Sides[0].Budgets.Select(row => Number(row.Records)), MostNames);

    public static string Directions(Reading reading) =>
        reading.Sides.Count > 1 ? "in both directions" : reading.Sides[0].Adjective;
}
