using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>Asks for the <see cref="SquaredLoss"/>.</summary>
internal sealed record ArmSums : SumQuery
{
    public override int Length(int width) => SquaredLoss.Length(width);

    public override bool Fits(int width) => true;

    public override void Add(in Tile tile, Span<double> sums) => SquaredLoss.Add(tile, sums);
}

/// <summary>Asks for one model's <see cref="LogisticLoss"/> at the coefficients <paramref name="Beta"/>.</summary>
internal sealed record LogisticSums(double[] Beta, bool WithCurvature) : SumQuery
{
    /// <summary>By default, the propensity.</summary>
    [AfterFirstRelease]
    public int ModelIndex { get; init; }

    public override int Length(int width) => LogisticLoss.Length(width, WithCurvature);

    public override bool Fits(int width) => Beta.Fits(width) && Model.Exists(ModelIndex);

    public override void Add(in Tile tile, Span<double> sums) =>
        LogisticLoss.Add(tile, ModelIndex, Beta, WithCurvature, sums);
}
