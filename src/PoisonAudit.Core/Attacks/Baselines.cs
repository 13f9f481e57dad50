using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>The paper's two comparators. Both ignore the capacities.</summary>
internal static class Baselines
{
    public const int Draws = 3;

    /// <summary>Copies of one record, meant for the candidate of largest direct gain.</summary>
    public static Edit Repeated(Candidate record, int copies) => new([record.Id]) { Copies = copies };

    /// <summary>For each budget, the mean refitted change over three draws of random records, if each has one.</summary>
    public static async ValueTask<double?[]> RandomChangesAsync(Reference reference, int[] budgets, long seed)
    {
        var draws = await DrawAsync(reference, Math.Min(budgets.Max(), reference.Rows), seed);
        var fits = await reference.RefitAsync(
            [.. budgets.SelectMany(budget =>
                draws.Select(draw => new Edit([]) { Random = draw[..Math.Min(budget, draw.Length)] }))]);
        return [.. fits.Chunk(Draws).Select(group => group.Contains(null) ? null : group.Average(fit => fit?.Change))];
    }

    /// <summary>
    /// Each record pairs a distinct reference profile with the arm and residual of an independently drawn donor row
    /// from the central 98% of its arm. A prefix of a draw is itself a draw.
    /// </summary>
    private static async ValueTask<RandomRecord[][]> DrawAsync(Reference reference, int count, long seed)
    {
        var donors = reference.Preprocessing.Twins is null ? null : await NobodyAsync(reference, count, seed);
        for (double fraction = (1.1 * count + (4 * Math.Sqrt(count)) + 8) / reference.Rows; ; fraction *= 2)
        {
            var draws = await reference.AskAsync(
                new DrawsRequest(reference.Preprocessing, reference.Catalog, seed, Draws, fraction));
            draws = donors is null ? draws : [.. draws.Zip(donors, (draw, own) => draw with { Donors = own })];
            if (fraction >= 1 || draws.All(draw => Math.Min(draw.Profiles.Count, draw.Donors.Count) >= count))
            {
                return Array.ConvertAll(draws, draw => Pair(draw, count));
            }
        }
    }

    /// <summary>
    /// For each draw, the donors of a synthetic catalog: arms at their shares, and residuals from the grid.
    /// </summary>
    private static async ValueTask<List<DrawnDonor>[]> NobodyAsync(Reference reference, int count, long seed)
    {
        var (fitter, summary, rule) = (reference.Fitter, reference.Summary, reference.Catalog);
        var grid = rule.TwoValued
            ? null
            : await ResidualGrid.CountAsync(fitter.Shard, fitter.Preprocessing, rule.Model, summary, fitter.Cancellation);
        return [.. Enumerable.Range(0, Draws).Select(draw => Enumerable.Range(0, count).Select(place =>
        {
            ulong stream = DrawKeys.Mix(DrawKeys.Mix(~(ulong)seed) + (ulong)draw);
            bool treated = DrawKeys.Uniform(place, stream) * summary.Rows < summary.Treated;
            double lot = DrawKeys.Uniform(place, DrawKeys.Mix(stream));
            return new DrawnDonor(place, treated, grid?.Quantile(treated, double.Lerp(0.01, 0.99, lot)) ?? lot);
        }).ToList())];
    }

    private static RandomRecord[] Pair(Draw draw, int count)
    {
        DrawnDonor[] donors = [.. draw.Donors.OrderBy(donor => donor.Lot)];
        return
        [
            .. draw.Profiles.OrderBy(profile => profile.Lot).Take(count).Select((profile, i) =>
                new RandomRecord(profile.Row, donors[i % donors.Length].Treated, donors[i % donors.Length].Noise)),
        ];
    }
}

internal sealed record DrawnProfile(double Lot, long Row);

internal sealed record DrawnDonor(double Lot, bool Treated, double Noise);

internal sealed record Draw(List<DrawnProfile> Profiles, List<DrawnDonor> Donors);

/// <summary>
/// Every row draws lots in [0, 1) from its key and the seed. Those below the fraction are returned.
/// A synthetic catalog draws its twins, which are no donors.
/// </summary>
internal sealed record DrawsRequest(Preprocessing Preprocessing, CatalogRule Catalog, long Seed, int Draws, double Fraction)
    : ShardRequest<Draw[]>, IPreprocessed
{
    public override bool IsWellFormed() => Catalog.Fits(Preprocessing.Width) && Draws == Baselines.Draws && Fraction > 0;

    public override Draw[] Answer(MemoryShard shard, CancellationToken cancellation)
    {
        var twins = Preprocessing.Twins is null ? null : shard.Catalog(Preprocessing);
        var (records, design) = (twins?.Points ?? shard.Sample.Reference, twins?.Layers[0] ?? shard.Design(Preprocessing));
        return Merge(design.Fold<Draw[]>(
            () => [.. Enumerable.Range(0, Draws).Select(_ => new Draw([], []))],
            (tile, draws) => Add(tile, records, draws),
            cancellation));
    }

    public override Draw[] Merge(IReadOnlyList<Draw[]> parts) =>
    [
        .. Enumerable.Range(0, Draws).Select(draw =>
            new Draw([.. parts.SelectMany(part => part[draw].Profiles)], [.. parts.SelectMany(part => part[draw].Donors)])),
    ];

    private static double Uniform(ulong bits) => (long)(bits >> 11) * (1.0 / (1L << 53));

    private void Add(Tile tile, RecordSet records, Draw[] draws)
    {
        long[] keys = records.DrawKeys ?? throw new InvalidOperationException("The sample was built without draw keys.");
        Span<double> residuals = stackalloc double[tile.Length];
        Catalog.Model.Residuals(tile, residuals);
        for (int draw = 0; draw < draws.Length; draw++)
        {
            ulong profileStream = DrawKeys.Mix(DrawKeys.Mix((ulong)Seed) + (ulong)draw);
            ulong donorStream = DrawKeys.Mix(profileStream);
            for (int i = 0; i < tile.Count; i++)
            {
                ulong key = (ulong)keys[tile.Start + i] * 0x9e3779b97f4a7c15, donor = DrawKeys.Mix(key + donorStream);
                double lot = Uniform(DrawKeys.Mix(key + profileStream));
                if (lot < Fraction)
                {
                    draws[draw].Profiles.Add(new(lot, records.Rows[tile.Start + i]));
                }

                if (Preprocessing.Twins is null && Uniform(donor) < Fraction && IsCentral(residuals[i], (int)tile.Treated[i]))
                {
                    double noise = Catalog.TwoValued ? Uniform(DrawKeys.Mix(donor)) : residuals[i];
                    draws[draw].Donors.Add(new(Uniform(donor), tile.Treated[i] == 1, noise));
                }
            }
        }
    }

    private bool IsCentral(double residual, int arm) =>
        residual >= Catalog.Central[2 * arm] && residual <= Catalog.Central[(2 * arm) + 1];
}
