using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Models;

/// <summary>
/// The diagonal of P, against a sum of losses. It is infinite for a feature that the model leaves out, which holds
/// that coefficient at zero.
/// </summary>
/// <param name="Fixed">The part that stays as rows are added: under the weak penalty, one but for the intercept.</param>
/// <param name="Ridge">The paper's λ, which each unit of weight adds to every entry, the intercept's too.</param>
internal sealed record DiagonalPenalty(double[] Fixed, double Ridge)
{
    /// <summary>For a model of some of the covariates or, given null, of all.</summary>
    public static DiagonalPenalty Of(ModelSpec spec, Preprocessing preprocessing, IReadOnlyList<string>? covariates)
    {
        double each = spec.Penalty == Penalty.Weak ? 1 : 0;
        var entries = preprocessing.Features.Select(feature =>
            covariates is null || feature.Columns.All(covariates.Contains) ? each : double.PositiveInfinity);
        return new([0, .. entries], spec.Penalty == Penalty.Ridge ? spec.Ridge : 0);
    }

    /// <summary>Pθ, for coefficients that are zero where the diagonal is infinite.</summary>
    public static double[] Apply(double[] diagonal, double[] coefficients)
    {
        double[] product = new double[diagonal.Length];
        for (int j = 0; j < product.Length; j++)
        {
            product[j] = double.IsFinite(diagonal[j]) ? diagonal[j] * coefficients[j] : 0;
        }

        return product;
    }

    /// <summary>The diagonal for a sample of this total weight.</summary>
    public double[] At(double weight) => Array.ConvertAll(Fixed, entry => entry + (Ridge * weight));
}
