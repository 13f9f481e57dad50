using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>The two reference outcome models, with predictions clipped to [Low, High].</summary>
internal sealed record ResidualModel(double[] Control, double[] Treated, double Low, double High)
{
    /// <summary>Whether they predict logits.</summary>
    [AfterFirstRelease]
    public bool Logistic { get; init; }

    private Scoring Scoring => new(Cap: 1, Low, High) { Logistic = Logistic };

    public static ResidualModel Of(Coefficients fit, Scoring scoring) =>
        new(fit.Control, fit.Treated, scoring.Low, scoring.High) { Logistic = scoring.Logistic };

    public bool Fits(int width) => Control.Fits(width) && Treated.Fits(width) && Extremes.IsRange(Low, High);

    public double Predict(ReadOnlySpan<double> features, bool treated)
    {
        double prediction = Lanes.Dot(treated ? Treated : Control, features);
        return Logistic ? 1 / (1 + Math.Exp(-prediction)) : Math.Clamp(prediction, Low, High);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Predict(in Tile tile, bool treated, Span<double> means)
    {
        tile.Predict(treated ? Treated : Control, means);
        var scoring = Scoring;
        foreach (ref var mean in means[..tile.Length].Vectors())
        {
            mean = scoring.Mean(mean);
        }
    }

    /// <summary>Each row's outcome less its own arm's prediction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Residuals(in Tile tile, Span<double> residuals)
    {
        Span<double> treatedMeans = stackalloc double[tile.Length];
        Predict(tile, false, residuals);
        Predict(tile, true, treatedMeans);
        var residual = residuals[..tile.Length].Vectors();
        for (int i = 0; i < residual.Length; i++)
        {
            var isControl = Vector.IsZero(tile.Treated.Vectors()[i]);
            residual[i] = tile.Outcome.Vectors()[i]
                - Vector.ConditionalSelect(isControl, residual[i], treatedMeans.Vectors()[i]);
        }
    }

    /// <summary>Each arm's residuals, ascending.</summary>
    public double[][] Sorted(Design design)
    {
        var (residuals, arms) = (new double[design.Rows], new bool[design.Rows]);
        design.Fold(() => residuals, (tile, all) => Collect(tile, all, arms), CancellationToken.None);
        return design.Chunks == 1 ? [Sort(0), Sort(1)] : Design.InParts(2, Sort, CancellationToken.None);

        double[] Sort(int arm)
        {
            double[] own = OfArm(residuals, arms, arm == 1);
            Array.Sort(own);
            return own;
        }
    }

    public bool Equals(ResidualModel? other) =>
        other is not null && (Low, High, Logistic) == (other.Low, other.High, other.Logistic)
        && Control.AsSpan().SequenceEqual(other.Control) && Treated.AsSpan().SequenceEqual(other.Treated);

    public override int GetHashCode() => HashCode.Combine(Low, High, Control[0], Treated[0]);

    private static double[] OfArm(double[] residuals, bool[] arms, bool treated)
    {
        int count = 0;
        foreach (bool arm in arms)
        {
            count += arm == treated ? 1 : 0;
        }

        // A row of the other arm is overwritten by the next, which spares a branch that cannot be predicted.
        double[] own = new double[count];
        for (int row = 0, next = 0; next < count; row++)
        {
            own[next] = residuals[row];
            next += arms[row] == treated ? 1 : 0;
        }

        return own;
    }

    private void Collect(Tile tile, double[] all, bool[] arms)
    {
        Span<double> residuals = stackalloc double[tile.Length];
        Residuals(tile, residuals);
        residuals[..tile.Count].CopyTo(all.AsSpan(tile.Start));
        var treated = tile.Treated;
        for (int i = 0; i < tile.Count; i++)
        {
            arms[tile.Start + i] = treated[i] == 1;
        }
    }
}
