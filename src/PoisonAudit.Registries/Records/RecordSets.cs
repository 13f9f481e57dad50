using PoisonAudit.Core.Samples;

namespace PoisonAudit.Registries.Records;

internal static class RecordSets
{
    /// <summary>One or more sets with the same columns, end to end. Their row numbers must already ascend.</summary>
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
