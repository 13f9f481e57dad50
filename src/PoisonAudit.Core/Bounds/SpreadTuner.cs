using PoisonAudit.Core.Models;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Chooses the multipliers and the spreads of <see cref="SpreadBounds"/>. Every choice gives a valid bound.
/// </summary>
internal sealed class SpreadTuner : ITuner
{
    /// <summary>It is tried once the rows of an arm have logits' boxes that reach this far, as a root mean square.</summary>
    private const double WideReach = 1;

    /// <summary>A large sample gets fewer passes than this, and they would be too few for it to settle.</summary>
    private const int FewestPasses = 16;

    /// <summary>The first τ, as a multiple of <see cref="OpeningSums.Taus"/>.</summary>
    private const double FirstTau = 0.7;

    private const double Slowing = 0.18;

    private readonly ProofBasis basis;
    private readonly Enclosure enclosure;
    private readonly int sign;
    private readonly SpreadGuess[] guesses;
    private int steps;

    /// <summary>See <see cref="Tuner"/> for the parameters.</summary>
    public SpreadTuner(ProofBasis basis, Enclosure enclosure, Direction direction, Aim? aim, double[] opening)
    {
        (this.basis, this.enclosure, sign) = (basis, enclosure, (int)direction);
        double[] taus = OpeningSums.Taus(opening, enclosure.Weight, basis, Multipliers.ScoreOf(basis.Scoring, sign, aim));
        guesses = Model.Each(model => new SpreadGuess(basis, enclosure, model, FirstTau * taus[model]));
    }

    public int Passes => 2 * basis.Passes;

    /// <summary>
    /// Whether it is worth trying. Sites could not afford its passes, and keep the rows that its cuts need.
    /// </summary>
    public static bool Suits(ProofBasis basis, Enclosure enclosure)
    {
        var reference = basis.Reference;
        double UsualReach(ShiftBound region)
        {
            var gram = reference.Fit.Arms.Gram(region.ModelIndex);
            return region.Radius * Math.Sqrt(region.Metric.DualTrace(gram) / gram[0]);
        }

        return basis.Scoring.Logistic && reference.Catalog.Kind == EditKind.Append && !reference.Estimator.AcrossSites
            && basis.Passes >= FewestPasses && enclosure.Shifts[Model.Control..].Max(UsualReach) > WideReach;
    }

    public SumQuery Propose(Aim? aim)
    {
        var multipliers = Multipliers.Of(basis, enclosure, sign, aim, Array.ConvertAll(guesses, guess => guess.Multiplier));
        return new SpreadBounds(multipliers with { IsFine = true }, Array.ConvertAll(guesses, guess => guess.Spread()));
    }

    public DualBound? Bound(SumQuery query, double[] sums) =>
        DualBound.TryOf(basis, enclosure, (SpreadBounds)query, sums, Array.ConvertAll(guesses, guess => guess.Confine(sums)));

    public void Retreat(double[] referenceSums) => Array.ForEach(guesses, guess => guess.Retreat());

    public void Advance(double[] referenceSums, DualBound bound, double[] worstCase, int records, double movement)
    {
        foreach (var guess in guesses)
        {
            guess.Advance(referenceSums, bound, worstCase, pace: 1 / (1 + (Slowing * steps)));
        }

        steps++;
    }
}
