using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>The half-space (K · Normal)'δ ≤ Height, where |Normal|_K is one.</summary>
internal sealed record Cut(double[] Normal, double Height)
{
    /// <summary>The cut row'δ ≤ most, in an ellipsoid of this metric and radius.</summary>
    public static Cut Of(double[] row, double most, Metric metric, double radius)
    {
        double[] solved = metric.Solve(row);
        double length = Math.Sqrt(Lanes.Dot(row, solved));
        return new(Lanes.Scale(solved, 1 / length), (most / length) + (2 * metric.Rounding * radius));
    }
}

/// <summary>
/// The coefficient changes with |δ|_K ≤ radius, less what some cuts take away. Within it, a row's prediction moves by
/// at most radius · h.
/// </summary>
/// <param name="Whitener">See <see cref="Metric.Whitener"/>.</param>
/// <param name="Radius">ρ.</param>
internal sealed record Ellipsoid(double[] Whitener, double Radius)
{
    [AfterFirstRelease]
    public Cut[]? Cuts { get; init; }

    /// <summary>Its numbers need not be finite: an honest proof's terms may overflow, which makes it give up.</summary>
    public bool Fits(int width) => Symmetric.Fits(Whitener, width) && (Cuts ?? []).All(cut => cut?.Normal.Length == width);

    /// <summary>Each row's leverage h², and its box: the least and the largest shift b'δ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Boxes(in Tile tile, Span<double> leverages, Span<double> lows, Span<double> highs)
    {
        Metric.Leverages(Whitener, tile, leverages);
        Span<double> reaches = stackalloc double[tile.Length], alongs = stackalloc double[tile.Length];
        var leverage = leverages[..tile.Length].Vectors();
        var reach = reaches.Vectors();
        var low = lows.Vectors();
        var high = highs.Vectors();
        for (int i = 0; i < leverage.Length; i++)
        {
            reach[i] = Vector.SquareRoot(leverage[i]);
            high[i] = Radius * reach[i];
            low[i] = -high[i];
        }

        // Where the ellipsoid's own farthest point is cut away, the farthest point left lies on the rim of the cut.
        foreach (var (normal, height) in Cuts ?? [])
        {
            tile.Predict(normal, alongs);
            double rim = Math.Sqrt(Math.Max(0, (Radius - height) * (Radius + height)));
            for (int i = 0; i < leverage.Length; i++)
            {
                Vec along = alongs.Vectors()[i], limit = height * reach[i];
                Vec across = rim * Vector.SquareRoot(Vector.MaxNative(leverage[i] - (along * along), Vec.Zero));
                Vec top = Vector.MinNative(high[i], (height * along) + across);
                Vec bottom = Vector.MaxNative(low[i], (height * along) - across);
                high[i] = Vector.ConditionalSelect(Vector.GreaterThan(Radius * along, limit), top, high[i]);
                low[i] = Vector.ConditionalSelect(Vector.GreaterThan(-Radius * along, limit), bottom, low[i]);
            }
        }
    }
}
