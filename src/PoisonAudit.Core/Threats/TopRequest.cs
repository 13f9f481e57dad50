using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>The feasible sets of largest total value.</summary>
internal sealed record TopQuery(CandidateValues Values, Limits Limits, int Count) : Scan(Limits, Count);

/// <summary>
/// For each query, the candidates that its best sets can draw on, best first. A value that is NaN counts as positive
/// infinity, so that an overflow can only raise a bound.
/// </summary>
internal sealed record TopRequest(Preprocessing Preprocessing, CatalogRule Catalog, TopQuery[] Queries)
    : ShardRequest<Ranked[][]>, IPreprocessed
{
    public override Ranked[][] Answer(MemoryShard shard, CancellationToken cancellation)
    {
        var catalog = shard.Catalog(Preprocessing);

        // The scan is exact, so its answer does not depend on how many threads share it.
        int parts = Math.Min(catalog.Layers[0].Chunks, Environment.ProcessorCount);
        var scanned = Design.InParts(parts, part => ScanPart(catalog, part, parts, cancellation), cancellation);
        var lists = parts == 1 ? scanned[0] : [.. Queries.Select((_, index) => MergeLists(scanned, index))];
        for (int index = 0; index < lists.Length; index++)
        {
            if (Queries[index].Values.Denominators() is { } values)
            {
                double[] denominators = values.Of(Edit.Of(lists[index]).Candidates, catalog, Catalog, cancellation);
                lists[index] = [.. lists[index].Zip(denominators, (record, own) => record with { Denominator = own })];
            }
        }

        return lists;
    }

    public override Ranked[][] Merge(IReadOnlyList<Ranked[][]> parts) => [.. Queries.Select((query, index) =>
    {
        var list = MergeLists(parts, index);
        if (query.Values.Denominators() is null)
        {
            return list;
        }

        var byId = parts.SelectMany(part => part[index]).ToDictionary(record => record.Candidate.Id);
        return Array.ConvertAll(list, record => byId[record.Candidate.Id]);
    })];

    public override bool IsWellFormed() =>
        Catalog.Fits(Preprocessing.Width)
        && Queries.All(query => query is { Count: >= 0 } && query.Values.Fits(Preprocessing.Width));

    private Ranked[] MergeLists(IReadOnlyList<Ranked[][]> parts, int index) =>
        Shortlist.Merge(Queries[index], parts.Select(part => part[index]));

    private Ranked[][] ScanPart(Catalog catalog, int part, int parts, CancellationToken cancellation)
    {
        var lists = Array.ConvertAll(Queries, query => new Shortlist(query, catalog.Cells));
        catalog.Visit(Catalog, part, parts, [SkipLocalsInit] (in candidates) =>
        {
            Span<double> values = stackalloc double[candidates.Slots * candidates.Tile.Length];
            for (int index = 0; index < lists.Length; index++)
            {
                Queries[index].Values.Fill(candidates, values);
                Offer(catalog, candidates, values, lists[index]);
            }
        }, cancellation);
        return Array.ConvertAll(lists, list => list.Finish());
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Offer(Catalog catalog, in CandidateTile candidates, Span<double> values, Shortlist list)
    {
        var tile = candidates.Tile;
        for (int slot = 0; slot < candidates.Slots; slot++)
        {
            var gains = values.Slice(slot * tile.Length, tile.Length);
            for (int first = 0; first < tile.Count; first += Vector<double>.Count)
            {
                if (Vector.LessThanAll(new Vector<double>(gains[first..]), new Vector<double>(list.Floor)))
                {
                    continue;
                }

                for (int i = first; i < Math.Min(first + Vector<double>.Count, tile.Count); i++)
                {
                    int point = tile.Start + i, cell = catalog.CellOf(point);
                    if (!list.Excludes(gains[i], cell))
                    {
                        double gain = double.IsNaN(gains[i]) ? double.PositiveInfinity : gains[i];
                        list.Offer(new Ranked(catalog.Candidate(point, candidates.Layer, slot), gain), cell);
                    }
                }
            }
        }
    }
}
