using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Checks that the standard error suits the groups in which rows were treated.</summary>
internal static class ClusterCheck
{
    /// <summary>With fewer clusters, clustered intervals are known to cover too seldom.</summary>
    private const int Few = 30;

    /// <summary>Checks a whole sample: a site's part cannot tell.</summary>
    /// <param name="table">The reference sample.</param>
    /// <param name="spec">The spec.</param>
    /// <param name="records">Its complete rows.</param>
    /// <param name="hasLevels">Whether they have their sources, which beside a catalog file they need not.</param>
    public static void Run(TableCheck table, Spec spec, RecordSet records, bool hasLevels)
    {
        if (records.Clusters is { } clusters)
        {
            CheckClusters(table, clusters.Name, ArmCounts.ByLabel(clusters, records.Treated));
            return;
        }

        // The source with the fewest groups is the outermost, and so the one to cluster by.
        var treatedWhole = PossibleSources(table, spec, records, hasLevels)
            .Where(source => IsTreatedWhole(ArmCounts.ByLabel(source, records.Treated)));
        if (treatedWhole.MinBy(source => source.Used().Length) is { } assigned)
        {
            CautionOfAssignment(table, spec, assigned.Name);
        }
    }

    /// <summary>Checks what a coordinator can tell: each site's arms, and the number of clusters in all.</summary>
    public static void RunAcrossSites(TableCheck table, Spec spec, ArmCounts[] sites, int? clusters)
    {
        if (spec.Data.Cluster is not { } name)
        {
            if (IsTreatedWhole(sites))
            {
                CautionOfAssignment(table, spec, "site");
            }
        }
        else if (SourceCheck.IsSite(name))
        {
            CheckClusters(table, name, sites);
        }
        else
        {
            // A cluster that spans sites may have been counted at each.
            CheckCount(table, name, clusters!.Value, "at most");
        }
    }

    /// <summary>The candidates' clusters and the reference's, under one list of labels.</summary>
    public static (TextColumn Reference, TextColumn Candidates) Unite(TextColumn reference, TextColumn candidates)
    {
        string[] labels = [.. reference.Labels.Concat(candidates.Labels).DistinctBy(SourceKey)];
        var codes = labels.Index().ToDictionary(label => SourceKey(label.Item), label => label.Index);
        return (Recoded(reference), Recoded(candidates));

        TextColumn Recoded(TextColumn column) =>
            new(column.Name, Array.ConvertAll(column.Labels, label => codes[SourceKey(label)]).Gather(column.Codes), labels);

        static string SourceKey(string label) => label.ToLowerInvariant();
    }

    /// <summary>The levels of the capacities, and the other columns that are named like sources.</summary>
    private static IEnumerable<TextColumn> PossibleSources(TableCheck table, Spec spec, RecordSet records, bool hasLevels)
    {
        var levels = hasLevels ? records.Sources : [];
        var others = table.Table.Columns.Where(column =>
            (ColumnNames.SuggestsSource(column.Name) || spec.SourceColumns().Contains(column.Name))
            && levels.All(level => Spelling.Fold(level.Name) != Spelling.Fold(column.Name)));
        return levels.Concat(others.Select(column => TextColumn.From(table.AtRows(column, records.Rows))));
    }

    private static void CautionOfAssignment(TableCheck table, Spec spec, string column)
    {
        string name = Printable(column);
        table.Caution($"Treatment goes by {Quote(name)}: nearly every row shares its arm with its whole group. The "
            + "standard error takes the rows as independent, so it may be far too small. "
            + (spec.Data.Covariates?.Contains(column) == true
                ? $"Set data.cluster: {name}, and take it out of the covariates."
                : $"Set data.cluster: {name}."));
    }

    private static void CheckCount(TableCheck table, string column, int clusters, string qualifier)
    {
        if (clusters < Few)
        {
            table.Caution($"There are {qualifier} {clusters} clusters in {Quote(column)}. With fewer than about {Few}, the "
                + "clustered interval tends to be too narrow.");
        }
    }

    private static void CheckClusters(TableCheck table, string column, ArmCounts[] groups)
    {
        string name = Quote(column);
        if (groups.Length < 2)
        {
            table.Refuse($"column {name} (data.cluster) has one cluster, and a clustered standard error needs at least "
                + "two. Name a finer grouping, or remove the key.");
            return;
        }

        int ofTreated = groups.Count(group => group.Treated > 0);
        int ofControl = groups.Count(group => group.Control > 0);
        CheckCount(table, column, groups.Length, "only");
        if (Math.Min(ofTreated, ofControl) is > 0 and < 5 and int fewest && fewest < groups.Length)
        {
            table.Caution($"The {(ofTreated == fewest ? "treated" : "control")} rows lie in only "
                + $"{Count(fewest, "cluster")} of {name}, so the clustered interval may be far too narrow.");
        }
    }

    /// <summary>Whether most rows lie in groups of one arm, and many more than chance would put there.</summary>
    private static bool IsTreatedWhole(ArmCounts[] all)
    {
        double total = all.Sum(group => group.Rows);
        double share = all.Sum(group => group.Treated) / total;
        var groups = Array.FindAll(all, group => group.Rows > 1);
        double observed = groups.Where(group => group.IsOneArm).Sum(group => group.Rows);
        double byChance = groups.Sum(group => group.Rows * (Math.Pow(share, group.Rows) + Math.Pow(1 - share, group.Rows)));
        double rows = groups.Sum(group => group.Rows);
        return rows >= 0.5 * total && observed - byChance >= Math.Max(10, 0.8 * (rows - byChance));
    }
}
