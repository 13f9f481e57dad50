using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>The records that an audit speaks of: where they come from, and how many may be edited.</summary>
internal static class RecordWords
{
    private const int MostNames = 30;

    /// <summary>The clause that ends every claim, so that the claim is true when it is quoted alone.</summary>
    public static string Terms(Spec spec)
    {
        bool distinct = spec.Capacities.Profile <= 1;
        string rows = distinct ? "distinct observed rows" : "observed rows";
        string copied = spec.Data.Weights is null ? "covariates" : "covariates and weights";
        string moved = spec.Catalog.Kind == CatalogKind.Perturbed ? " (as they are, or moved by the declared steps)" : "";
        string origin = spec.Catalog.Kind == CatalogKind.File
            ? "are distinct rows of the supplied catalog"
            : spec.Catalog.Kind == CatalogKind.Synthetic ? SyntheticWords.Origin(spec)
            : spec.Catalog.Kind == CatalogKind.Removed ? "are rows of the sample"
            : spec.Catalog.Kind == CatalogKind.Altered ? "are rows of the sample, change in nothing but their outcome,"
            : $"copy the {copied} of {rows}{moved}{(distinct ? "" : ", no row twice in the same way,")}";
        return $"where the records {origin} and keep within the capacities";
    }

    /// <summary>What the catalog holds, as a noun phrase.</summary>
    public static string Catalog(Spec spec)
    {
        if (spec.Catalog.Kind == CatalogKind.File)
        {
            return "the records of a table that the analyst supplied";
        }

        if (spec.Catalog.Kind is CatalogKind.Removed or CatalogKind.Altered)
        {
            return spec.Catalog.Kind == CatalogKind.Removed
                ? "each observed row, left out of the sample"
                : $"each observed row, in its own arm, with its outcome replaced by {Outcome(spec)}";
        }

        if (spec.Catalog.Kind == CatalogKind.Synthetic)
        {
            return $"{SyntheticWords.Profiles(spec)}, in either arm, with {Outcome(spec)}";
        }

        string?[] copied =
        [
            "covariates",
            spec.Data.Weights is null ? null : "weight",
            spec.Data.Cluster is null ? null : "cluster",
        ];
        var steps = spec.Catalog.Perturb?.Select(step => $"{Quote(step.Key)} by {Digits.Given(step.Value)}") ?? [];
        string moved = spec.Catalog.Kind == CatalogKind.Perturbed
            ? $" (also with {List(steps, MostNames)} moved down or up)"
            : "";
        return $"each observed row's {List(copied.OfType<string>())}{moved}, in either arm, with {Outcome(spec)}";
    }

    public static string Capacities(CapacitySpec capacities)
    {
        List<string> limits = [$"{Count(capacities.Profile, "record")} for each profile"];
        limits.AddRange(capacities.Levels.Concat(capacities.Crossed).Select(Limit));
        if (capacities.Network is { } most)
        {
            limits.Add($"{Number(most)} in all");
        }

        return $"at most {List(limits, MostNames)}";
    }

    private static string Outcome(Spec spec)
    {
        if (Outcomes.IsBinary(spec))
        {
            return "either of the outcome's two values";
        }

        const string TwoValues = "an outcome with two values takes either";
        string range = spec.Model.OutcomeRange is [var low, var high]
            ? $"the range {Digits.Given(low)} to {Digits.Given(high)}"
            : "the observed range";
        string quantiles = List(spec.Catalog.ResidualQuantiles.Select(Digits.Given), conjunction: "or");
        return spec.Catalog.Outcomes == CatalogOutcomes.Any
            ? $"an outcome at either end of {range} ({TwoValues})"
            : $"a typical low or high outcome (the prediction plus the {quantiles} quantile of that arm's residuals, "
                + (spec.Catalog.Kind == CatalogKind.Synthetic ? "read from a coarse grid and " : "")
                + $"kept within {range}; {TwoValues})";
    }

    private static string Limit(Level level)
    {
        string limit = $"{Number(level.Capacity)} for each {Quote(level.Column)}";
        return level.Overrides is { Count: > 0 } overrides
            ? $"{limit} (but {List(overrides.Select(entry => $"{Number(entry.Value)} for {Quote(entry.Key)}"))})"
            : limit;
    }
}
