using System.Text.Json.Serialization;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>A vector of sums over the reference rows, or what an <see cref="Edit"/> adds to it.</summary>
internal abstract record SumQuery
{
    [JsonPropertyName("added")]
    public Edit? Edit { get; init; }

    /// <summary>The number of sums, given the number of features.</summary>
    public abstract int Length(int width);

    /// <summary>Whether its vectors have the models' width, and its numbers are such as an audit sends.</summary>
    public abstract bool Fits(int width);

    public abstract void Add(in Tile tile, Span<double> sums);
}

/// <summary>
/// Sums over an edit's candidates that need each one whole: the row that it takes out with the one that it writes.
/// </summary>
internal abstract record CandidateSums : SumQuery
{
    public abstract void Add(in CandidateTile candidates, Span<double> sums);

    public sealed override void Add(in Tile tile, Span<double> sums) => Add(CandidateTile.Of(tile), sums);
}

/// <summary>Any number of sum queries, which share one round trip and one pass over the reference rows.</summary>
internal sealed record SumsRequest(Preprocessing Preprocessing, CatalogRule? Catalog, SumQuery[] Queries)
    : ShardRequest<double[][]>, IPreprocessed
{
    public override double[][] Answer(MemoryShard shard, CancellationToken cancellation)
    {
        var sums = new double[Queries.Length][];
        var overReference = Array.FindAll(Queries, query => query.Edit is null);
        var reference = overReference.Length == 0 ? [] : Sum(shard.Design(Preprocessing), overReference, cancellation);
        for (int index = 0, next = 0; index < Queries.Length; index++)
        {
            sums[index] = Queries[index].Edit is { } edit ? SumEdit(Queries[index], edit) : reference[next++];
        }

        return sums;

        double[] SumEdit(SumQuery query, Edit edit)
        {
            var rule = Catalog ?? throw new InvalidOperationException("An edit needs a catalog rule.");
            var rows = edit.Gather(shard.Catalog(Preprocessing), rule);
            double[] once;
            if (query is CandidateSums whole)
            {
                once = new double[query.Length(Preprocessing.Width)];
                rows.Visit((in candidates) => whole.Add(candidates, once), cancellation);
            }
            else
            {
                once = rows.Change(design => Sum(design, [query], cancellation)[0]);
            }

            return edit.Copies == 1 ? once : Lanes.Scale(once, edit.Copies);
        }
    }

    public override double[][] Merge(IReadOnlyList<double[][]> parts) => Total(parts);

    public override bool IsWellFormed() =>
        Catalog?.Fits(Preprocessing.Width) != false
        && Queries.All(query =>
            query is not null && query.Fits(Preprocessing.Width) && (query.Edit is null || Catalog is not null));

    private static double[][] Sum(Design design, SumQuery[] queries, CancellationToken cancellation) =>
        design.Chunks == 1 ? SumChunk(design, 0, queries, cancellation) : SumChunks(design, queries, cancellation);

    private static double[][] SumChunks(Design design, SumQuery[] queries, CancellationToken cancellation) =>
        Total(Design.InParts(design.Chunks, chunk => SumChunk(design, chunk, queries, cancellation), cancellation));

    private static double[][] SumChunk(Design design, int chunk, SumQuery[] queries, CancellationToken cancellation)
    {
        var sums = new double[queries.Length][];
        for (int index = 0; index < queries.Length; index++)
        {
            sums[index] = new double[queries[index].Length(design.Width)];
        }

        foreach (var tile in design.Part(chunk, design.Chunks, cancellation))
        {
            for (int index = 0; index < queries.Length; index++)
            {
                queries[index].Add(tile, sums[index]);
            }
        }

        return sums;
    }

    private static double[][] Total(IReadOnlyList<double[][]> parts)
    {
        double[][] total = parts.Count == 1 ? parts[0] : Array.ConvertAll(parts[0], sums => (double[])sums.Clone());
        for (int part = 1; part < parts.Count; part++)
        {
            for (int index = 0; index < total.Length; index++)
            {
                Lanes.AddTo(total[index], parts[part][index]);
            }
        }

        return total;
    }
}
