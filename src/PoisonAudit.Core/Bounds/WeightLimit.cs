using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>All of a record that bears on the propensity's fit.</summary>
internal sealed record ArmRecord(double[] Features, bool IsTreated, double Weight)
{
    /// <summary>Its features, with the sign that makes its own arm less likely.</summary>
    public double[] Against() => Lanes.Scale(Features, IsTreated ? -1 : 1);

    /// <summary>The record's value, as a scan would find it. The values must not depend on the outcome.</summary>
    public double ValueOf(CandidateValues values)
    {
        int width = Features.Length;
        var design = new Design(1, width, weighted: true, (_, row) =>
        {
            Features.CopyTo(row);
            (row[width], row[width + 1], row[width + 2]) = (IsTreated ? 1 : 0, 0, Weight);
        });
        double[] buffer = new double[Tile.Padded(1)];
        foreach (var tile in design.Part(0, 1, default))
        {
            values.Fill(CandidateTile.Of(tile), buffer);
        }

        return buffer[0];
    }

    /// <summary>Which of a vector of candidates are exactly this record.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Vector<long> Matches(in Tile tile, int i, Vec arm)
    {
        var same = Vector.Equals(arm, new Vec(IsTreated ? 1 : 0)) & Vector.Equals(tile.Weights.Vectors()[i], new Vec(Weight));
        for (int j = 0; j < Features.Length && same != Vector<long>.Zero; j++)
        {
            same &= Vector.Equals(tile.Column(j).Vectors()[i], new Vec(Features[j]));
        }

        return same;
    }
}

/// <summary>In every refit that appends this record, its inverse weight is at most <paramref name="Most"/>.</summary>
internal sealed record WeightLimit(ArmRecord Record, double Most)
{
    /// <summary>From a limit on the shift of its logit against its own arm.</summary>
    public static WeightLimit Of(ArmRecord record, RowLimit limit, double[] fit)
    {
        double size =
            limit.Row.Zip(fit, (feature, coefficient) => Math.Abs(feature * coefficient)).Sum() + Math.Abs(limit.Most);
        double logOdds = Math.Max(0, Lanes.Dot(limit.Row, fit) + limit.Most);
        return new(record, 1 + Math.Exp(logOdds + (Allowances.Tolerance * (1 + size))));
    }

    public bool Fits(int width) => Record?.Features.Length == width && Most > 1;
}

/// <summary>
/// Splits a vector of candidates by the cap that their terms may take: the estimator's own, or a lower
/// <see cref="WeightLimit"/>. A cap that a record's weight never passes leaves its term as it is.
/// </summary>
internal struct CapGroups
{
    private Vec left;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CapGroups(CandidateBounds bounds, in Tile tile, int i, Vec arm)
    {
        left = new(bounds.Multipliers.Scoring.Cap);
        foreach (var (record, most) in bounds.WeightLimits ?? [])
        {
            var isLower = record.Matches(tile, i, arm) & Vector.LessThan(new Vec(most), left);
            left = Vector.ConditionalSelect(isLower, new Vec(most), left);
        }
    }

    /// <summary>The next cap, and the candidates that take it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryTake(out double cap, out Vector<long> lanes)
    {
        cap = left[0];
        for (int lane = 1; lane < Vec.Count; lane++)
        {
            cap = Math.Max(cap, left[lane]);
        }

        lanes = Vector.Equals(left, new Vec(cap));
        left = Vector.ConditionalSelect(lanes, Vec.Zero, left);
        return cap > 0;
    }
}
