using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation.Masked;

/// <summary>The catalog of a masked audit, which the coordinator holds. Its sample has no value of any real row.</summary>
internal static class HeldCatalog
{
    /// <summary>Blank rows with the network's sources, which is all that twins are drawn from.</summary>
    public static Sample OfTwins(Spec spec, Summary summary, Coding coding, SourceSize[] sizes)
    {
        if (sizes.Length > 0 && sizes.Sum(size => (long)size.Rows) != summary.Rows)
        {
            throw MaskedSites.Senseless();
        }

        TextColumn[] sources =
        [
            .. summary.Sources.Select((name, level) =>
                TextColumn.Of(name, sizes.SelectMany(size => Enumerable.Repeat(size.Labels[level], size.Rows)))),
        ];
        var level = Array.Find(sources, source => source.Name == SiteLevels.ClusterLevel(spec));
        var rows = Blank(summary.Rows, [], sources) with
        {
            DrawKeys = DrawKeys.ForTwins(spec, sources, summary.Rows),
            Clusters = level is null ? null : level with { Name = spec.Data.Cluster! },
        };
        return new(rows, null, coding);
    }

    /// <summary>The candidates of a file, checked against the network's categories and codings.</summary>
    public static CheckedSample OfFile(Table catalog, Spec spec, Summary summary, Coding coding)
    {
        // The check learns the categories from rows that have them.
        int count = summary.Covariates.Select(covariate => covariate.Levels?.Count ?? 0).Append(1).Max();
        var covariates = Array.ConvertAll<CovariateSummary, Column>(summary.Covariates, covariate =>
            covariate.Levels?.Keys.ToArray() is { } labels
                ? TextColumn.Of(covariate.Name, Enumerable.Range(0, count).Select(row => labels[row % labels.Length]))
                : new NumberColumn(covariate.Name, new double[count]));
        return SampleCheck.OfCatalogAlone(catalog, spec, Blank(count, covariates, []), coding);
    }

    private static RecordSet Blank(int rows, Column[] covariates, TextColumn[] sources) =>
        new([.. Enumerable.Range(1, rows)], covariates, new double[rows], new double[rows], sources);
}
