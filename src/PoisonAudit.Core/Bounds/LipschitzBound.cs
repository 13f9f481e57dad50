using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>The largest |b|² over the sample and the catalog, and the largest |U|² over the catalog.</summary>
internal sealed record LargestNorms(double Features, double EstimatingFunction)
{
    /// <summary>How far the outcomes of a catalog file reach beyond the outcome range. Generated ones never do.</summary>
    public double Overhang { get; init; }
}

internal sealed record LargestNormsRequest(Preprocessing Preprocessing, CatalogRule Catalog, Coefficients Fit, double Ridge)
    : ShardRequest<LargestNorms>, IPreprocessed
{
    public override bool IsWellFormed() => Catalog.Fits(Preprocessing.Width) && Fit.Fits(Preprocessing.Width);

    public override LargestNorms Answer(MemoryShard shard, CancellationToken cancellation)
    {
        var catalog = shard.Catalog(Preprocessing);
        int parts = catalog.Layers[0].Chunks;
        return Merge(Design.InParts(parts, part =>
        {
            var largest = new LargestNorms(0, 0);
            catalog.Visit(
                Catalog, part, parts, (in candidates) => largest = Merge([largest, Over(candidates)]), cancellation);
            if (catalog.IsFile || Preprocessing.Twins is not null)
            {
                foreach (var tile in shard.Design(Preprocessing).Part(part, parts, cancellation))
                {
                    largest = Merge([largest, new(Over(CandidateTile.Of(tile)).Features, 0)]);
                }
            }

            return largest;
        }, cancellation));
    }

    public override LargestNorms Merge(IReadOnlyList<LargestNorms> parts) =>
        new(parts.Max(part => part.Features), parts.Max(part => part.EstimatingFunction))
        {
            Overhang = parts.Max(part => part.Overhang),
        };

    /// <summary>A block of U is b r − λθ for its residual r, which is zero in the other arm's block.</summary>
    private LargestNorms Over(in CandidateTile candidates)
    {
        var tile = candidates.Tile;
        var fitted = Fit.Predict(tile, stackalloc double[3 * tile.Length]);
        Span<double> norms = stackalloc double[tile.Length];
        tile.SquaredNorms(norms);
        double features = 0, overhang = 0, largest = double.NegativeInfinity;
        for (int i = 0; i < tile.Count; i++)
        {
            double propensity = 1 / (1 + Math.Exp(-fitted.Logit[i]));
            features = Math.Max(features, norms[i]);
            for (int slot = 0; slot < candidates.Slots; slot++)
            {
                double a = candidates.Treated(slot)[i], mean = a == 1 ? fitted.Treated[i] : fitted.Control[i];
                double y = candidates.Outcome(slot)[i], q = a - propensity, r = y - mean;
                overhang = Math.Max(overhang, Math.Max(y - Catalog.Range.High, Catalog.Range.Low - y));
                largest = Math.Max(
                    largest, (((q * q) + (r * r)) * norms[i]) - (2 * Ridge * ((q * fitted.Logit[i]) + (r * mean))));
            }
        }

        return new LargestNorms(features, largest + (Ridge * Ridge * Fit.Dot(Fit))) { Overhang = overhang };
    }
}

/// <summary>
/// The paper's Theorem 2: refitted movement is at most B(k) + k / (n + k) · L(M) B_U / λ, with the explicit constant
/// L(M) = R_b √((M − 1)² R_Y² + 2 max(1, M − 1)²). R_Y bounds every residual. It needs a cap M and λ > 0.
/// </summary>
internal sealed class LipschitzBound(LargestNorms norms, double outcomeRange, double ridge, int rows)
{
    /// <summary>Why it does not cover an analysis, whatever the cap, or null if it does.</summary>
    public static string? Obstacle(Reference reference) =>
        reference.Fitter is { Ridge: > 0, IsPlainMean: true, Scoring.Logistic: false, Edits: EditKind.Append }
            ? null
            : "The paper's bound is for the paper's estimator: model.ridge above zero, linear outcome models, and the "
                + "unweighted average effect as a difference.";

    /// <summary>The norms do not depend on the cap, so one instance serves every cap.</summary>
    public static async ValueTask<LipschitzBound> ForAsync(Reference reference)
    {
        var fitter = reference.Fitter;
        var request = new LargestNormsRequest(
            reference.Preprocessing, reference.Catalog, reference.Fit.Coefficients, fitter.Ridge);
        return new(await reference.AskAsync(request), fitter.Scoring.High - fitter.Scoring.Low, fitter.Ridge, fitter.Rows);
    }

    /// <summary>The bound for at most <paramref name="budget"/> records, or null if it overflows.</summary>
    public double? AtMost(int budget, double cap, MovementCurve exact)
    {
        double propensitySlope = (cap - 1) * (outcomeRange + norms.Overhang), outcomeSlope = Math.Max(1, cap - 1);
        double lipschitz = Math.Sqrt(
            norms.Features * ((propensitySlope * propensitySlope) + (2 * outcomeSlope * outcomeSlope)));
        double slope = lipschitz * Math.Sqrt(norms.EstimatingFunction) / ridge, bound = 0;
        for (int k = 1; k <= Math.Min(budget, exact.Count); k++)
        {
            bound = Math.Max(bound, exact.Exactly(k) + (slope * k / Edit.RowsAfter(rows, k)));
        }

        return double.IsFinite(bound) ? bound : null;
    }
}
