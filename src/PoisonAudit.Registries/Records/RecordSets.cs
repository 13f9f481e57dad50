using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Registries.Records;

internal static class RecordSets
{
    /// <summary>One or more sets with the same columns, end to end. They keep their row numbers.</summary>
    public static RecordSet Concat(IReadOnlyList<RecordSet> sets)
    {
        var first = sets[0];
        return sets.Count == 1 ? first : new RecordSet(
            sets.Select(set => set.Rows).Join(),
            [.. first.Covariates.Select((_, index) => Whole(set => set.Covariates[index]))],
            sets.Select(set => set.Treated).Join(),
            sets.Select(set => set.Outcome).Join(),
            [.. first.Sources.Select((_, index) => (TextColumn)Whole(set => set.Sources[index]))])
        {
            Predictions = first.Predictions
                ?.Select((_, index) => (NumberColumn)Whole(set => set.Predictions![index])).ToArray(),
            Weights = first.Weights is null ? null : sets.Select(set => set.Weights!).Join(),
            Clusters = first.Clusters is null ? null : (TextColumn)Whole(set => set.Clusters!),
        };

        Column Whole(Func<RecordSet, Column> pick) => pick(first) is NumberColumn numbers
            ? numbers with { Values = sets.Select(set => ((NumberColumn)pick(set)).Values).Join() }
            : JoinLabels(pick(first).Name, sets.Select(set => (TextColumn)pick(set)));
    }

    /// <summary>The records that share each key, in their order.</summary>
    public static IEnumerable<(TKey Key, RecordSet Records)> GroupBy<TKey>(
        this RecordSet records, Func<int, TKey> keyOfPosition) =>
        Enumerable.Range(0, records.Count).GroupBy(keyOfPosition).Select(group => (group.Key, records.Take([.. group])));

    /// <summary>The numeric covariates, the outcome and the weights.</summary>
    public static IEnumerable<NumberColumn> Numeric(this RecordSet records, DataSpec data)
    {
        var columns = records.Covariates.OfType<NumberColumn>().Append(new(data.Outcome, records.Outcome));
        return records.Weights is { } weights
            ? columns.UnionBy([new NumberColumn(data.Weights!, weights)], column => column.Name)
            : columns;
    }

    /// <summary>
    /// The sources as the user's file has them. A column that a level is within need not be a level itself. Its labels
    /// then survive only inside that level's.
    /// </summary>
    public static IEnumerable<TextColumn> SourceColumns(this RecordSet records, Spec spec)
    {
        foreach (var column in records.Sources)
        {
            yield return column with { Labels = Array.ConvertAll(column.Labels, SourceLabel.Inner) };
            if (spec.SourceLevels().First(level => level.Column == column.Name).Within is { } within
                && !Array.Exists(records.Sources, source => source.Name == within))
            {
                yield return new TextColumn(within, column.Codes, Array.ConvertAll(column.Labels, Outer));
            }
        }

        static string Outer(string label) => label[..Math.Max(0, label.Length - SourceLabel.Inner(label).Length - 1)];
    }

    /// <summary>Without the labels that no record has. A label can identify a patient whose row is gone.</summary>
    public static RecordSet Trimmed(this RecordSet records)
    {
        return records.Relabelled(Trim, Trim) with { Clusters = records.Clusters is { } clusters ? Trim(clusters) : null };

        static TextColumn Trim(TextColumn column) =>
            column.Relabel(column.Labels.Zip(column.Tally(), (label, rows) => rows > 0 ? label : null));
    }

    public static RecordSet InFirstSpellings(this RecordSet records)
    {
        return records.Relabelled(column => First(column, Spelling.FoldValue), column => First(column, SourceBook.Key));

        static TextColumn First(TextColumn column, Func<string, string> key)
        {
            var first = column.Used().Select(label => label.Text).DistinctBy(key).ToDictionary(key);
            return column.Relabel(column.Labels.Select(label => first.GetValueOrDefault(key(label))));
        }
    }

    /// <summary>Gives a reference sample and its catalog's file the same codes for categories and clusters.</summary>
    public static (RecordSet Reference, RecordSet? Candidates) ShareLabels(RecordSet reference, RecordSet candidates)
    {
        var pairs = reference.Covariates.Zip(candidates.Covariates, Unite).ToList();
        var clusters = reference.Clusters is null ? default : ClusterCheck.Unite(reference.Clusters, candidates.Clusters!);
        return (
            reference with { Covariates = [.. pairs.Select(pair => pair.Reference)], Clusters = clusters.Reference },
            candidates with { Covariates = [.. pairs.Select(pair => pair.Candidates)], Clusters = clusters.Candidates });

        static (Column Reference, Column Candidates) Unite(Column own, Column listed) =>
            own is TextColumn text ? ClusterCheck.Unite(text, (TextColumn)listed) : (own, listed);
    }

    private static RecordSet Relabelled(
        this RecordSet records, Func<TextColumn, TextColumn> category, Func<TextColumn, TextColumn> source) =>
        records with
        {
            Covariates = Array.ConvertAll(records.Covariates, column => column is TextColumn text ? category(text) : column),
            Sources = [.. records.Sources.Select(source)],
        };

    private static T[] Join<T>(this IEnumerable<T[]> parts)
    {
        T[][] all = [.. parts];
        var joined = new T[all.Sum(part => part.Length)];
        int start = 0;
        foreach (var part in all)
        {
            part.CopyTo(joined, start);
            start += part.Length;
        }

        return joined;
    }

    private static TextColumn JoinLabels(string name, IEnumerable<TextColumn> parts)
    {
        var known = new OrderedDictionary<string, int>();
        int[] codes = parts.Select(part => Array.ConvertAll(part.Labels, CodeOf).Gather(part.Codes)).Join();
        return new TextColumn(name, codes, [.. known.Keys]);

        int CodeOf(string label) => known.TryAdd(label, known.Count, out int code) ? known.Count - 1 : code;
    }
}
