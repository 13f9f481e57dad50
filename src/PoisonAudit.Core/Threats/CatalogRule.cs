using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Threats;

/// <summary>
/// How a profile gets its four candidates, in the slots control low, control high, treated low and treated high.
/// The outcome is the arm's clipped reference prediction plus a residual quantile, held to the outcome range.
/// </summary>
/// <param name="Model">The reference outcome models.</param>
/// <param name="Range">The outcome range, on the centred scale.</param>
/// <param name="Slots">Each slot's residual or, for a two-valued outcome, its value.</param>
/// <param name="TwoValued">
/// Whether the outcome has two values. A residual would then make records that cannot exist.
/// </param>
/// <param name="Central">By slot, the ends of the central 98% of each arm's residuals, for the random baseline.</param>
internal sealed record CatalogRule(ResidualModel Model, Extremes Range, double[] Slots, bool TwoValued, double[] Central)
{
    public const int SlotCount = 4;

    private static readonly double[] AnyResidual = [double.MinValue, double.MaxValue, double.MinValue, double.MaxValue];

    /// <summary>What a candidate does to the sample.</summary>
    [AfterFirstRelease]
    public EditKind Kind { get; init; }

    /// <summary>The candidates of each row that is removed or altered.</summary>
    public int PerRow => Kind == EditKind.Remove ? 1 : 2;

    public static async ValueTask<CatalogRule> BuildAsync(
        IShard shard,
        Preprocessing preprocessing,
        ResidualModel model,
        Summary summary,
        Extremes range,
        Spec spec,
        CancellationToken cancellation)
    {
        var kind = spec.Catalog.Edits();
        if (kind == EditKind.Remove)
        {
            return new(model, range, AnyResidual, summary.TwoValued, AnyResidual) { Kind = kind };
        }

        if (summary.TwoValued)
        {
            double centre = preprocessing.OutcomeCentre;
            double low = summary.OutcomeRange!.Low - centre, high = summary.OutcomeRange.High - centre;
            return new(model, range, [low, high, low, high], true, AnyResidual) { Kind = kind };
        }

        var shares = spec.Catalog.ResidualQuantiles;
        double[] quantiles, central;
        if (spec.Catalog.Kind == CatalogKind.Synthetic || spec.Data.Masked)
        {
            var grid = await ResidualGrid.CountAsync(shard, preprocessing, model, summary, cancellation);
            (quantiles, central) = (grid.BySlot(shares[0], shares[1]), grid.BySlot(0.01, 0.99));
        }
        else
        {
            (quantiles, central) = await ExactQuantilesAsync(shard, preprocessing, model, summary, shares, cancellation);
        }

        var typical = new CatalogRule(model, range, quantiles, false, central) { Kind = kind };
        return spec.Catalog.Outcomes == CatalogOutcomes.Any ? typical.WithAnyOutcome() : typical;
    }

    /// <summary>Quantiles interpolate linearly between the two nearest order statistics (R's type 7).</summary>
    private static async ValueTask<(double[] Quantiles, double[] Central)> ExactQuantilesAsync(
        IShard shard,
        Preprocessing preprocessing,
        ResidualModel model,
        Summary summary,
        IReadOnlyList<double> shares,
        CancellationToken cancellation)
    {
        double[] positions = new double[SlotCount], quantiles = new double[SlotCount], central = new double[SlotCount];
        int[][] ranks = [new int[6], new int[6]];
        for (int slot = 0; slot < SlotCount; slot++)
        {
            int size = slot < 2 ? summary.Rows - summary.Treated : summary.Treated, first = 3 * (slot % 2);
            positions[slot] = shares[slot % 2] * (size - 1);
            ranks[slot / 2][first] = (int)Math.Floor(positions[slot]);
            ranks[slot / 2][first + 1] = (int)Math.Ceiling(positions[slot]);
            ranks[slot / 2][first + 2] = slot % 2 == 0 ? size / 100 : size - 1 - (size / 100);
        }

        double[][] found = await ResidualRanks.FindAsync(shard, preprocessing, model, ranks, cancellation);
        for (int slot = 0; slot < SlotCount; slot++)
        {
            double[] near = found[slot / 2][(3 * (slot % 2))..];
            (quantiles[slot], central[slot]) = (near[0] + (positions[slot] % 1 * (near[1] - near[0])), near[2]);
        }

        return (quantiles, central);
    }

    /// <summary>The rule whose outcomes are the two ends of the range, which residuals without limit reach.</summary>
    public CatalogRule WithAnyOutcome() => TwoValued ? this : this with { Slots = AnyResidual };

    public bool Fits(int width) =>
        Model.Fits(width) && Extremes.IsRange(Range.Low, Range.High) && Slots.Fits(SlotCount) && Central.Fits(SlotCount)
        && Enum.IsDefined(Kind);

    /// <summary>Writes every slot's outcomes for a tile of profiles.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void FillOutcomes(in Tile tile, Span<double> outcomes)
    {
        Span<double> means = stackalloc double[tile.Length];
        Vector<double> low = new(Range.Low), high = new(Range.High);
        for (int slot = 0; slot < SlotCount; slot++)
        {
            if (slot % 2 == 0 && !TwoValued)
            {
                Model.Predict(tile, slot >= 2, means);
            }

            var mean = means.Vectors();
            var outcome = outcomes.Slice(slot * tile.Length, tile.Length).Vectors();
            var residual = new Vector<double>(Slots[slot]);
            for (int i = 0; i < mean.Length; i++)
            {
                outcome[i] = Vector.ClampNative(mean[i] + residual, low, high);
            }
        }
    }

    /// <summary>Writes each row's low and high outcome in its own arm. The buffer holds four slots.</summary>
    public void FillOwnArm(in Tile tile, Span<double> outcomes)
    {
        FillOutcomes(tile, outcomes);
        var all = outcomes[..(SlotCount * tile.Length)].Vectors();
        var treated = tile.Treated.Vectors();
        for (int i = 0; i < all.Length / 2; i++)
        {
            all[i] = Estimands.Scoring.OfArm(treated[i % treated.Length], all[i], all[i + (all.Length / 2)]);
        }
    }

    /// <summary>One slot's outcome for one profile's features.</summary>
    public double Outcome(ReadOnlySpan<double> features, int slot) =>
        TwoValued ? Slots[slot] : Math.Clamp(Model.Predict(features, slot >= 2) + Slots[slot], Range.Low, Range.High);

    public double Outcome(ReadOnlySpan<double> features, RandomRecord record)
    {
        double mean = Model.Predict(features, record.Treated);
        return !TwoValued ? Math.Clamp(mean + record.Noise, Range.Low, Range.High)
            : mean > Slots[0] + (record.Noise * (Slots[1] - Slots[0])) ? Slots[1]
            : Slots[0];
    }
}
