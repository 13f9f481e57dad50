using PoisonAudit.Core;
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
            .. sites.Where(site => site.Release != Description.OwnRelease).Select(site =>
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
                    + "Correct the text, list it in data.missing_values, or list the column in data.categorical.");
            }
        }

        InputException.ThrowIfAny(problems);
        List<Covariate> agreed = [.. columns.Select(uses => uses.First().Covariate)];
        var data = spec.Data with
        {
            Covariates = agreed.ConvertAll(covariate => covariate.Name),
            Categorical = agreed.FindAll(covariate => covariate.IsCategorical).ConvertAll(covariate => covariate.Name),
            Squares = [.. spec.Data.Squares.Select(AsAgreed).Distinct()],
        };
        var steps = spec.Catalog.Perturb?.GroupBy(step => AsAgreed(step.Key))
            .ToDictionary(same => same.Key, same => same.First().Value);
        return spec with { Data = data, Catalog = spec.Catalog with { Perturb = steps } };

        string AsAgreed(string name) =>
            (agreed.Find(covariate => covariate.Name == name)
                ?? agreed.First(covariate => Spelling.Fold(covariate.Name) == Spelling.Fold(name))).Name;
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

    /// <summary>A site adds up its own clusters, since the total of a small one could be a person's.</summary>
    public static IEnumerable<string> Cautions(Spec spec) =>
        spec.Data.Cluster is { } cluster && !SourceCheck.IsSite(cluster)
            ? [$"Each cluster in {Quote(cluster)} is taken to lie within one site. If one spans sites, the standard error "
                + "treats its parts as independent, and may be too small."]
            : [];

    /// <summary>What the sites did on their own, and the categories that only some of them have.</summary>
    public static IEnumerable<string> Warnings(Spec spec, IReadOnlyList<SiteShard> sites)
    {
        if (sites.Where(site => site.Offer.DroppedRows).Select(site => site.Line.Site).ToList() is [_, ..] dropping)
        {
            yield return $"Rows with missing values were dropped at {Names(dropping)}. "
                + "The sites' own logs have the counts.";
        }

        if (spec.Data.Covariates is [] && spec.Model.Predictions is null)
        {
            yield return "There are no covariates, so the estimate is not adjusted for anything.";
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
