using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core.Rows;

/// <summary>
/// Cuts a sample into slices. Any cut gives the same audit; a cut by source keeps each source's work with it.
/// </summary>
internal static class SampleSplit
{
    /// <summary>
    /// One slice for each label of a source column, in ordinal order. Reference rows that lack the column, as they may
    /// beside a catalog file, form a slice with an empty label.
    /// </summary>
    public static IReadOnlyList<(string Label, Sample Slice)> BySource(Sample sample, string column) =>
        By(sample, (records, position) =>
            Array.Find(records.Sources, source => source.Name == column)?.Format(position) ?? "");

    /// <summary>One slice for each label that <paramref name="label"/> gives to a position in a record set.</summary>
    public static IReadOnlyList<(string Label, Sample Slice)> By(Sample sample, Func<RecordSet, int, string> label)
    {
        var reference = Positions(sample.Reference);
        var candidates = sample.Candidates is null ? null : Positions(sample.Candidates);
        return
        [
            .. reference.Concat(candidates ?? Enumerable.Empty<IGrouping<string, int>>())
                .Select(group => group.Key)
                .Distinct()
                .Order(StringComparer.Ordinal)
                .Select(key => (key, sample with
                {
                    Reference = sample.Reference.Take([.. reference[key]]),
                    Candidates = sample.Candidates?.Take([.. candidates![key]]),
                })),
        ];

        ILookup<string, int> Positions(RecordSet records) =>
            Enumerable.Range(0, records.Count).ToLookup(position => label(records, position));
    }
}
