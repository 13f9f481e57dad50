using MathNet.Numerics.Distributions;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Estimation;

/// <summary>An estimate with its 95% interval, and how far each lies from changing a decision.</summary>
/// <param name="Estimate">ψ.</param>
/// <param name="StandardError">Of the kind that the spec asks for, in the units of ψ.</param>
/// <param name="Clusters">Their number, if errors are clustered. The interval then uses Student's law.</param>
/// <param name="IsRatio">Whether the interval is symmetric in log ψ.</param>
internal sealed record Effect(double Estimate, double StandardError, int? Clusters, bool IsRatio)
{
    /// <summary>The 97.5th percentile of the standard normal distribution.</summary>
    public const double NormalQuantile = 1.959963984540054;

    public double Quantile => Clusters is { } clusters ? StudentT.InvCDF(0, 1, clusters - 1, 0.975) : NormalQuantile;

    /// <summary>An estimate of an audit, with that audit's kind of interval.</summary>
    public static Effect Of(AuditResult result, EffectEstimate estimate) =>
        new(estimate.Estimate, estimate.StandardError, result.Clusters, result.Spec.Model.Scale == EffectScale.Ratio);

    public EffectEstimate ToResult() => new(Estimate, StandardError);

    public double[] Interval() => [End(Direction.Down), End(Direction.Up)];

    /// <summary>The end of the interval that lies in a direction. An edit can leave a ratio that has no logarithm.</summary>
    public double End(Direction direction)
    {
        double reach = (int)direction * Quantile * StandardError;
        return IsRatio && Estimate > 0 ? Estimate * Math.Exp(Math.Min(reach / Estimate, 100)) : Estimate + reach;
    }

    /// <summary>
    /// The movement that changes a decision. For significance it is that of the interval's end. For the interval it is
    /// that of the estimate, with the standard error held fixed: for a ratio, as a share of the estimate.
    /// </summary>
    public double Distance(Direction direction, double threshold, Decision decision)
    {
        double gap = decision == Decision.Threshold ? threshold - Estimate : threshold - End(direction);
        double scale = decision == Decision.Interval && IsRatio && End(direction) > 0 ? Estimate / End(direction) : 1;
        return Math.Max(0, (int)direction * gap * scale);
    }

    public Direction Toward(double threshold) => Estimate >= threshold ? Direction.Down : Direction.Up;
}
