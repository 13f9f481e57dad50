using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>The sums of <see cref="ReferenceBounds"/>, by name. Each row enters them with its weight ω.</summary>
internal readonly ref struct ReferenceTotals(Span<double> sums, int width)
{
    private const int Vectors = 3;

    private readonly Span<double> sums = sums;

    /// <summary>Σ c.</summary>
    public ref double Constant => ref sums[0];

    public static int Length(int width, int logisticModels) =>
        1 + (Model.Count * Stride(width)) + (logisticModels * Symmetric.Length(width));

    /// <summary>Σ slope · b.</summary>
    public Span<double> Linear(int model) => sums.Slice(Start(model), width);

    /// <summary>The gradient of the aim, smoothed over the kinks.</summary>
    public Span<double> Slopes(int model) => sums.Slice(Start(model) + width, width);

    /// <summary>Σ residual · b.</summary>
    public Span<double> Residuals(int model) => sums.Slice(Start(model) + (2 * width), width);

    /// <summary>Σ curvature · b b'.</summary>
    public Span<double> Quadratic(int model) => sums.Slice(Start(model) + (Vectors * width), Symmetric.Length(width));

    /// <summary>A logistic model's Hessian at the centre.</summary>
    public Span<double> Hessian(int model) =>
        sums.Slice(Start(Model.Count) + (model * Symmetric.Length(width)), Symmetric.Length(width));

    private static int Stride(int width) => (Vectors * width) + Symmetric.Length(width);

    private int Start(int model) => 1 + (model * Stride(width));
}

/// <summary>
/// Adds up the reference rows' covers to one quadratic in the coefficients. The same pass gives the derivatives at the
/// centre, from which the next adjoint is solved. See <see cref="CoverRule"/> for the parameters.
/// </summary>
internal sealed record ReferenceBounds(Multipliers Multipliers, double Leeway, double Variance) : SumQuery
{
    private enum Part
    {
        Linear,
        Slopes,
        Residuals,
        Quadratic,
        Hessian,
    }

    [AfterFirstRelease]
    public bool FixedLogits { get; init; }

    public CoverRule Rule => new(Leeway, Variance, FixedLogits);

    private int LogisticModels => Multipliers.Scoring.Logistic ? Model.Count : 1;

    /// <summary>The most curvature that a row may have, given its weight times its leverage.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec Limit(Vec tau, double leeway, Vec weightedLeverage) =>
        leeway * tau / (weightedLeverage + new Vec(1e-100));

    /// <summary>The curvature that a row gets: what it needs, within its limit and not below the deepest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec Grant(Vec needed, Vec tau, Vec limit) =>
        Vector.MinNative(Vector.MaxNative(needed, -Allowances.DeepestCurvature * tau), limit);

    public override int Length(int width) => ReferenceTotals.Length(width, LogisticModels);

    public override bool Fits(int width) => Multipliers.Fits(width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        const int Parts = (int)Part.Hessian + 1;
        var terms = new TileTerms(Multipliers, tile, stackalloc double[TileTerms.Columns * tile.Length]);
        Span<double> columns = stackalloc double[Parts * Model.Count * tile.Length];
        var rule = Rule;
        Vec total = default;
        for (int i = 0; i < terms.Count; i++)
        {
            Vec arm = tile.Treated.Vectors()[i], side = arm + arm - Vec.One, weight = tile.Weights.Vectors()[i];
            var (constant, logit, own, other, centre) = rule.Cover(terms, tile, i);
            total += weight * constant;

            var row = new RowWriter(columns.Vectors()[i..], terms.Count, arm, weight);
            row.Write((int)Part.Linear, side * logit.Slope, own.Slope, other.Slope);
            row.Write((int)Part.Slopes, side * centre.AlongMargin, centre.AlongOwn, centre.AlongOther);
            row.Write((int)Part.Residuals, side * centre.Residual, centre.OwnResidual, Vec.Zero);
            row.Write((int)Part.Quadratic, logit.Curvature, own.Curvature, other.Curvature);
            row.Write((int)Part.Hessian, centre.Residual * (Vec.One - centre.Residual), centre.OwnVariance, Vec.Zero);
        }

        var totals = new ReferenceTotals(sums, tile.Width);
        totals.Constant += Vector.Sum(total);
        for (int model = 0; model < Model.Count; model++)
        {
            tile.AddWeightedRows(columns[(Column(Part.Linear, model) * tile.Length)..], totals.Linear(model));
            tile.AddWeightedRows(columns[(Column(Part.Slopes, model) * tile.Length)..], totals.Slopes(model));
            tile.AddWeightedRows(columns[(Column(Part.Residuals, model) * tile.Length)..], totals.Residuals(model));
            tile.AddGram(columns[(Column(Part.Quadratic, model) * tile.Length)..], totals.Quadratic(model));
            if (model < LogisticModels)
            {
                tile.AddGram(columns[(Column(Part.Hessian, model) * tile.Length)..], totals.Hessian(model));
            }
        }
    }

    private static int Column(Part part, int model) => RowWriter.Column((int)part, model);
}

/// <summary>
/// Writes a vector of rows' weighted values for the logit, the own arm and the other arm, by part and model.
/// </summary>
internal readonly ref struct RowWriter(Span<Vec> columns, int count, Vec arm, Vec weight)
{
    private readonly Span<Vec> columns = columns;

    public static int Column(int part, int model) => (part * Model.Count) + model;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Write(int part, Vec logit, Vec own, Vec other)
    {
        columns[Column(part, Model.Propensity) * count] = weight * logit;
        columns[Column(part, Model.Control) * count] = weight * Scoring.OfArm(arm, own, other);
        columns[Column(part, Model.Treated) * count] = weight * Scoring.OfArm(arm, other, own);
    }
}
