using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// The sum that a proof bounds from above: Σ (g + Square · g²) over the edited sample after refitting, where a row has
/// g = ω (Numerator · numerator + Denominator · denominator).
/// </summary>
internal sealed record Aim(double Numerator, double Denominator, double Square = 0, bool ChordsOnly = false);

/// <summary>The three models' multipliers, with all else that defines a row's <see cref="RowTerm"/>.</summary>
internal sealed record Multipliers(Scoring Scoring, int Sign, Multiplier[] Models)
{
    /// <summary>Without one, the sum is that of Sign · numerator.</summary>
    [AfterFirstRelease]
    public Aim? Aim { get; init; }

    /// <summary>A row's allowance for rounding, as a fraction of the magnitudes in its term.</summary>
    [AfterFirstRelease]
    public double Rounding { get; init; }

    /// <summary>See <see cref="Allowances.Grain"/>.</summary>
    [AfterFirstRelease]
    public double Grain { get; init; }

    /// <summary>Whether logistic outcome models are bounded by a <see cref="FineLogisticTerm"/>.</summary>
    [AfterFirstRelease]
    public bool IsFine { get; init; }

    /// <summary>The models' multipliers, with the allowances that a proof in an enclosure needs.</summary>
    public static Multipliers Of(ProofBasis basis, Enclosure enclosure, int sign, Aim? aim, Multiplier[] models)
    {
        var metrics = Array.ConvertAll(enclosure.Shifts, shifts => shifts.Metric);
        return new(
            basis.Scoring, sign, basis.IsLimited ? models : Model.Each(model => models[model].WithSizes(metrics[model])))
        {
            Aim = aim,
            Rounding = basis.IsLimited ? 0 : basis.Allowances.Sums * metrics.Max(metric => metric.Condition),
            Grain = basis.Grain,
        };
    }

    public static Score ScoreOf(Scoring scoring, int sign, Aim? aim) =>
        aim is null
            ? sign * scoring.Numerator
            : (aim.Numerator * scoring.Numerator) + (aim.Denominator * scoring.Denominator);

    public bool Fits(int width) =>
        Scoring.IsWellFormed() && Sign is 1 or -1 && (Scoring.Logistic || !IsFine) && Models.Length == Model.Count
            && Models.All(model => model?.Fits(width) == true);
}

/// <summary>Describes the <see cref="RowTerm"/>s of a tile under some multipliers.</summary>
internal readonly ref struct TileTerms
{
    /// <summary>The buffer's size, in values for each row.</summary>
    public const int Columns = ShiftColumns.Columns * Model.Count;

    public const double ShortestSide = 0.15;

    private const double LeastRounding = 1e-12;

    private readonly Multipliers multipliers;
    private readonly Score score;
    private readonly ReadOnlySpan<Vec> weights;
    private readonly double cappedMargin;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public TileTerms(Multipliers multipliers, scoped in Tile tile, Span<double> buffer)
    {
        this.multipliers = multipliers;
        score = Multipliers.ScoreOf(multipliers.Scoring, multipliers.Sign, multipliers.Aim);
        weights = tile.Weights.Vectors();
        cappedMargin = -Math.Log(multipliers.Scoring.Cap - 1);
        int each = ShiftColumns.Columns * tile.Length;
        Propensity = new(multipliers.Models[Model.Propensity], tile, buffer, ShortestSide);
        Control = new(multipliers.Models[Model.Control], tile, buffer[each..], ShortestSide);
        Treated = new(multipliers.Models[Model.Treated], tile, buffer[(2 * each)..], ShortestSide);
    }

    public Multipliers Multipliers => multipliers;

    public ShiftColumns Propensity { get; }

    public ShiftColumns Control { get; }

    public ShiftColumns Treated { get; }

    /// <summary>The vectors in a column.</summary>
    public int Count => weights.Length;

    /// <summary>Sets everything but the quadratics, for a candidate.</summary>
    public void Describe(int i, Vec arm, Vec outcome, ref RowTerm term) =>
        Describe(i, arm, outcome, multipliers.Scoring.Cap, ref term);

    /// <summary>The same under the cap of one of the <see cref="CapGroups"/>.</summary>
    public void Describe(int i, Vec arm, Vec outcome, double cap, ref RowTerm term)
    {
        DescribeWithoutSquare(i, arm, outcome, ref term);
        if (cap < multipliers.Scoring.Cap)
        {
            (term.Scoring, term.CappedMargin) = (term.Scoring with { Cap = cap }, -Math.Log(cap - 1));
        }

        if (multipliers.Aim is { Square: > 0 } aim)
        {
            term.AddSquare(aim.Square * weights[i]);
        }
    }

    /// <summary>The logit is turned so that the row's own arm is positive.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void DescribeWithoutSquare(int i, Vec arm, Vec outcome, ref RowTerm term)
    {
        Vec side = arm + arm - Vec.One;
        var models = multipliers.Models;
        term.Scoring = multipliers.Scoring;
        term.CappedMargin = cappedMargin;
        term.Rounding = Math.Max(multipliers.Rounding, LeastRounding);
        term.Grain = multipliers.Grain;
        term.IsFine = multipliers.IsFine;
        term.Score = RowScore.Of(score, arm);
        term.Outcome = outcome;
        term.Margin = side * Propensity.Prediction(i);
        term.Own = Scoring.OfArm(arm, Control.Prediction(i), Treated.Prediction(i));
        term.Other = Scoring.OfArm(arm, Treated.Prediction(i), Control.Prediction(i));
        term.LogitAdjoint = side * Propensity.Adjoint(i);
        term.OwnAdjoint = Scoring.OfArm(arm, Control.Adjoint(i), Treated.Adjoint(i));
        term.LogitTau = new Vec(models[Model.Propensity].Tau);
        term.OwnTau = Scoring.OfArm(arm, new Vec(models[Model.Control].Tau), new Vec(models[Model.Treated].Tau));

        var isControl = Vector.IsZero(arm);
        Shift logit = Propensity.Box(i), control = Control.Box(i), treated = Treated.Box(i);
        term.LogitShift = Shift.Select(isControl, logit.Turned(), logit);
        term.OwnShift = Shift.Select(isControl, control, treated);
        term.OtherShift = Shift.Select(isControl, treated, control);
    }
}
