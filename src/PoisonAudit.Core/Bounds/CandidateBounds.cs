using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>The largest value of each candidate's term, less its share of the restraints, times its weight ω.</summary>
internal sealed record CandidateBounds(Multipliers Multipliers, Restraint[] Restraints, int Budget) : CandidateValues
{
    /// <summary>The most that the records can weigh together, when that is not the budget.</summary>
    [AfterFirstRelease]
    public double? Weight { get; init; }

    /// <summary>What is added to each term.</summary>
    [AfterFirstRelease]
    public double PerWeight { get; init; }

    /// <summary>The candidates whose weights stay below the cap once they are appended.</summary>
    [AfterFirstRelease]
    public WeightLimit[]? WeightLimits { get; init; }

    public override bool Fits(int width) =>
        Multipliers.Fits(width) && Restraints.Length == Model.Count
            && (WeightLimits ?? []).All(limit => limit?.Fits(width) == true)
            && Restraints.All(restraint => restraint?.Fits(width) == true);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        var terms = new TileTerms(Multipliers, tile, stackalloc double[TileTerms.Columns * tile.Length]);
        var shares = new TileShares(this, tile, stackalloc double[TileShares.Columns * tile.Length]);
        Span<Knot> knots = stackalloc Knot[RowTerm.Knots];
        RowTerm term = default;
        for (int slot = 0; slot < candidates.Slots; slot++)
        {
            var arm = candidates.Treated(slot).Vectors();
            var outcome = candidates.Outcome(slot).Vectors();
            var bound = values.Slice(slot * tile.Length, tile.Length).Vectors();
            for (int i = 0; i * Vec.Count < tile.Count; i++)
            {
                var groups = new CapGroups(this, tile, i, arm[i]);
                while (groups.TryTake(out double cap, out var lanes))
                {
                    terms.Describe(i, arm[i], outcome[i], cap, ref term);
                    Vec constant = shares.Charge(i, arm[i], ref term) * (1 - Allowances.Tolerance);
                    term.Sweep(knots);
                    Vec largest = term.Maximum(knots, out _) - constant + new Vec(PerWeight);
                    bound[i] = Vector.ConditionalSelect(lanes, tile.Weights.Vectors()[i] * largest, bound[i]);
                }
            }
        }
    }
}

/// <summary>A tile's <see cref="Restraint.Share"/> of each model's restraint.</summary>
internal readonly ref struct TileShares
{
    /// <summary>The buffer's size, in values for each row.</summary>
    public const int Columns = 2 * Model.Count;

    private readonly ReadOnlySpan<Vec> columns;
    private readonly int count;

    public TileShares(CandidateBounds bounds, scoped in Tile tile, Span<double> buffer)
    {
        columns = buffer.Vectors();
        count = tile.Length / Vec.Count;
        for (int model = 0; model < Model.Count; model++)
        {
            var own = buffer[(2 * model * tile.Length)..];
            bounds.Restraints[model].Share(tile, bounds.Weight ?? bounds.Budget, own, own[tile.Length..]);
        }
    }

    public Vec Price(int model, int i) => columns[(2 * model * count) + i];

    public Vec Peak(int model, int i) => columns[(((2 * model) + 1) * count) + i];

    /// <summary>Gives a term its quadratics, and returns their constant part, which the term leaves out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Charge(int i, Vec arm, ref RowTerm term)
    {
        Vec controlPrice = Price(Model.Control, i), controlPeak = Peak(Model.Control, i);
        Vec treatedPrice = Price(Model.Treated, i), treatedPeak = Peak(Model.Treated, i);
        return term.LogitShift.Charge(Price(Model.Propensity, i), (arm + arm - Vec.One) * Peak(Model.Propensity, i))
            + term.OwnShift.Charge(
                Scoring.OfArm(arm, controlPrice, treatedPrice), Scoring.OfArm(arm, controlPeak, treatedPeak))
            + term.OtherShift.Charge(
                Scoring.OfArm(arm, treatedPrice, controlPrice), Scoring.OfArm(arm, treatedPeak, controlPeak));
    }
}
