using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Analyses;

/// <summary>Looks for what holds a certificate back, at the first budget that it fails to certify.</summary>
internal static class WeakSpots
{
    /// <summary>A certificate is weak below this share of the fewest records found.</summary>
    private const double WeakShare = 0.6;

    private const int RareRows = 10;
    private const int MostNamed = 5;

    /// <summary>Null unless the certificate is weak. A site's rows are not named, nor are synthetic ones.</summary>
    public static async Task<Weakness?> FindAsync(AuditContext audit, CriticalBudget critical)
    {
        if (critical is not { Certified: { } certified, Search.Records: { } found } || certified + 1 >= WeakShare * found)
        {
            return null;
        }

        var (summary, preprocessing) = (audit.Reference.Summary, audit.Reference.Preprocessing);
        bool namesRows = audit.Spec.Data.Sites is null && preprocessing.Twins is null;
        var enclosure = namesRows ? (await audit.Basis.EncloseAsync([certified + 1]))[0] : null;
        var loosest = enclosure is null ? [] : (await CutSearch.LoosestAsync(audit.Basis, [enclosure], MostNamed))[0];
        var rare = summary.Covariates
            .SelectMany(covariate =>
                (covariate.Levels ?? []).Select(level => (covariate.Name, Label: level.Key, Rows: level.Value)))
            .Where(level => level.Rows <= RareRows && level.Rows < summary.Rows / 50.0)
            .OrderBy(level => level.Rows).ThenBy(level => level.Name, StringComparer.Ordinal)
            .ThenBy(level => level.Label, StringComparer.Ordinal);
        return new Weakness(
            [.. loosest.Select(record => (int)Catalog.RowOf(record.Candidate.Id, summary, preprocessing))],
            [.. rare.Take(MostNamed).Select(level => $"{level.Name} = {level.Label} ({Wording.Count(level.Rows, "row")})")]);
    }
}
