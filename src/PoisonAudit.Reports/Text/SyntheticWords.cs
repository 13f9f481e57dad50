using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>What a synthetic catalog covers, and what it does not.</summary>
internal static class SyntheticWords
{
    /// <summary>After "where the records".</summary>
    public static string Origin(Spec spec) => spec.Capacities.Profile <= 1
        ? "have the covariates of distinct profiles in the synthetic catalog"
        : "are distinct candidates of the synthetic catalog";

    /// <summary>The catalog's profiles, as a noun phrase.</summary>
    public static string Profiles(Spec spec)
    {
        var declared = spec.Catalog.Ranges?.Select(range =>
            $"{Quote(range.Key)} from {Digits.Given(range.Value[0])} to {Digits.Given(range.Value[1])}").ToList() ?? [];
        string held = declared.Count == 0
            ? "held within three standard deviations"
            : $"with {List(declared, 30)}, and any others held within three standard deviations";
        string weight = spec.Data.Weights is null ? "" : "; the mean sampling weight";
        return "one synthetic profile for each row (numbers drawn from a normal law with the sample's means and "
            + $"covariances, {held}; categories and two-valued columns drawn independently at their frequencies"
            + $"{weight}{Cluster(spec)})";
    }

    public static string Limit =>
        "The synthetic profiles are one seeded draw, and belong to nobody. The counts cover those profiles only. Real "
        + "patients' covariates may be more extreme or more unusually combined, so fewer copies of them may be enough. "
        + "Some synthetic profiles may be impossible.";

    private static string Cluster(Spec spec)
    {
        bool IsCluster(string column) => Spelling.Fold(column) == Spelling.Fold(spec.Data.Cluster!);
        return spec.Data.Cluster is null ? ""
            : spec.SourceLevels().Any(level => IsCluster(level.Column)) ? "; its source's cluster"
            : spec.Data.Covariates?.Any(IsCluster) == true ? "; the cluster that its covariates name"
            : "; a new cluster of its own";
    }
}
