using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Protocol;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Server.Federation;

/// <summary>
/// Makes one spec fit every site, or names what differs. Replies come in the order of <c>data.sites</c>.
/// </summary>
internal static class Reconciliation
{
    /// <summary>The spec with its covariates listed, in the first site's order and spelling.</summary>
    public static Spec OfColumns(Spec spec, Description[] descriptions)
    {
        var sites = spec.Data.Sites!.Zip(
            descriptions, (name, description) => (Name: name, description.Release, description.Covariates)).ToList();
        List<string> problems =
        [
            .. sites.Where(site => site.Release != Description.OwnRelease && site.Release != FirstRelease.Version)
                .Select(site =>
                $"Site {Quote(site.Name)} runs PoisonAudit {Quote(site.Release)}, and the coordinator runs "
                + $"{Quote(Description.OwnRelease)}. Install the same release on both."),
        ];
        var columns = sites
            .SelectMany(site => site.Covariates, (site, covariate) => (Site: site.Name, Covariate: covariate))
            .GroupBy(use => spec.Data.Covariates is null ? Spelling.Fold(use.Covariate.Name) : use.Covariate.Name)
            .ToList();
        foreach (var uses in columns)
        {
            string name = Quote(uses.First().Covariate.Name);
            if (spec.Data.Sites!.Except(uses.Select(use => use.Site)).ToList() is [_, ..] lacking)
            {
                problems.Add(
                    $"Column {name} is a covariate by default at {Names(uses.Select(use => use.Site))}, but not at "
                    + $"{Names(lacking)}. List data.covariates.");
            }

            var byType = uses.ToLookup(use => use.Covariate.IsCategorical, use => use.Site);
            if (byType.Count > 1)
            {
                problems.Add(
                    $"Column {name} holds numbers at {Names(byType[false])}, and text at {Names(byType[true])}. "
                    + "Correct the text, or list the column in data.categorical. If the text means missing, set "
                    + $"{MissingCodes.Advice(uses.First().Covariate.Name, "TEXT")}.");
            }
        }

        InputException.ThrowIfAny(problems);
        List<Covariate> agreed = [.. columns.Select(uses => uses.First().Covariate)];
        return spec.WithCovariates(
            agreed.ConvertAll(covariate => covariate.Name),
            agreed.FindAll(covariate => covariate.IsCategorical).ConvertAll(covariate => covariate.Name));
    }

    /// <summary>What to do about a site that cannot read a valid spec, and so runs an earlier release.</summary>
    public static string UpgradeAdvice(Spec spec)
    {
        List<string> changes = [];
        if (spec.Model.Penalty != Penalty.Ridge)
        {
            changes.Add($"write 'ridge: 0.01' under model, in place of the penalty '{spec.Model.Penalty.Key()}'");
        }

        if (FirstRelease.UnknownKeys(spec).ToList() is [_, ..] keys)
        {
            changes.Add($"leave out {List(keys, keys.Count)}");
        }

        return "It runs an earlier release. Upgrade the site"
            + (changes.Count == 0 ? "." : $" or, to audit the paper's estimator, {string.Join(", and ", changes)}.");
    }

    /// <summary>The spec with each override spelt as some site spells it.</summary>
    public static Spec OfLabels(Spec spec, Offer[] offers)
    {
        var findings = new Findings();
        var check = new TableCheck(new Table("the sites"), "data", findings);
        TextColumn[] sources =
        [
            .. spec.SourceLevels().Select((level, index) =>
                TextColumn.Of(level.Column, offers.SelectMany(offer => offer.Labels[index]))),
        ];
        foreach (var source in sources)
        {
            foreach (var spellings in source.Labels.GroupBy(Spelling.Fold).Where(spellings => spellings.Count() > 1))
            {
                string listed = Names(spellings.Select(SourceLabel.Display));
                check.Refuse($"column {Quote(source.Name)} has {listed}. Agree on one spelling.");
            }
        }

        var resolved = SourceCheck.ResolveOverrides(check, spec, sources, whole: true);
        findings.ThrowIfAny();
        return resolved;
    }

    /// <summary>The result, with the network's cautions and warnings before its own.</summary>
    public static AuditResult WithNotes(AuditResult result, IReadOnlyList<string> cautions, IEnumerable<string> warnings) =>
        result with
        {
            Warnings = [.. cautions, .. warnings, .. result.Warnings],
            Cautions = cautions.Count == 0 ? result.Cautions : [.. cautions, .. result.Cautions ?? []],
        };

    /// <summary>Those of a pooled table's cautions that the sites' summaries can give.</summary>
    /// <param name="spec">The spec.</param>
    /// <param name="arms">Each site's arms, unless they are masked.</param>
    /// <param name="hasNegativeOutcomes">Whether any outcome is below zero.</param>
    /// <param name="clusters">The clusters that the audit counted.</param>
    public static IReadOnlyList<string> Cautions(Spec spec, ArmCounts[]? arms, bool hasNegativeOutcomes, int? clusters)
    {
        var findings = new Findings();
        var check = new TableCheck(new Table("the sites"), "data", findings);
        ArmCheck.CheckScale(check, spec, lowestOutcome: hasNegativeOutcomes ? -1 : 0);

        // A site adds up its own clusters, since the total of a small one could be a person's.
        if (spec.Data.Cluster is { } cluster && spec.Data.Sites!.Count > 1
            && !SourceCheck.IsSite(cluster) && SiteLevels.ClusterLevel(spec) is null)
        {
            check.Caution($"Each cluster in {Quote(cluster)} is taken to lie within one site. If one spans sites, the "
                + "standard error treats its parts as independent, and may be too small. If the clusters hold whole "
                + "sites, list the column as a level after site.");
        }

        // A masked site is taken to have both arms, so that only the number of clusters can raise a caution.
        arms ??= [.. spec.Data.Sites!.Select(site => new ArmCounts(site, Control: 1, Treated: 1))];
        ClusterCheck.RunAcrossSites(check, spec, arms, clusters);
        return findings.Cautions;
    }

    public static string[] Unadjusted(Spec spec) =>
        spec.Data.Covariates is [] && spec.Model.Predictions is null
            ? ["There are no covariates, so the estimate is not adjusted for anything."]
            : [];

    /// <summary>What the sites did on their own, and the categories that only some of them have.</summary>
    public static IEnumerable<string> Warnings(Spec spec, IReadOnlyList<SiteShard> sites)
    {
        if (sites.Where(site => site.Offer.DroppedRows).Select(site => site.Line.Site).ToList() is [_, ..] dropping)
        {
            yield return $"Rows with missing values were dropped at {Names(dropping)}. "
                + "The sites' own logs have the counts.";
        }

        if (sites.Where(site => site.WithheldBalance).Select(site => site.Line.Site).ToList() is [_, ..] withholding)
        {
            yield return $"There is no balance table. It was withheld at {Names(withholding)}, where it could single out "
                + "a few records: one of great weight, or those whose predictions lie beyond the outcome range.";
        }

        foreach (string column in spec.Data.Categorical.Where(column => !SourceCheck.IsSite(column)))
        {
            string partial = List(sites
                .SelectMany(site => site.Summary!.Covariates.First(covariate => covariate.Name == column).Levels!.Keys,
                    (site, level) => (site.Line.Site, Level: level))
                .GroupBy(use => use.Level, use => use.Site)
                .Where(holders => holders.Count() < sites.Count)
                .Select(holders => $"{Quote(holders.Key)} (at {Names(holders)})"));
            if (partial.Length > 0)
            {
                yield return $"Covariate {Quote(column)} has categories that only some sites hold: {partial}. "
                    + "They were kept apart. If two mean the same, the sites must agree on one spelling.";
            }
        }
    }

    private static string Names(IEnumerable<string> names) => List(names.Select(Quote));
}
