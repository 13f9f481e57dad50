using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Learners;

/// <summary>
/// Looks for few records that bring a learner's estimate to the threshold. It grows a set from nothing, ranking again
/// at each step's poisoned predictions, and tries the attack on the built-in models too. The more promising of the two
/// is then cut or extended to the size at which most seeds should cross.
/// </summary>
/// <param name="catalog">The records that may be edited.</param>
/// <param name="refits">The learner.</param>
/// <param name="clean">Its fits of the sample as it is.</param>
/// <param name="direction">Where the threshold lies from their mean.</param>
/// <param name="cancellation">Stops the search.</param>
internal sealed class LearnerSearch(
    LearnerCatalog catalog, LearnerRefits refits, LearnerFit[] clean, Direction direction, CancellationToken cancellation)
{
    /// <summary>Two fits halve the noise in the ranking, measure that noise, and can run side by side.</summary>
    private const int FitsPerStep = 2;

    /// <summary>The search aims this many standard deviations past the threshold, since its aim is noisy too.</summary>
    private const double Margin = 1.5;

    private readonly double cleanEstimate = clean.Average(fit => fit.Run.Estimate);
    private readonly List<LearnerFit[]> repeats = [clean];
    private readonly List<LearnerStep> steps = [];

    public IReadOnlyList<LearnerStep> Steps => steps;

    /// <summary>
    /// The standard deviation between seeds. Appended records tend to raise it, so the later steps count most.
    /// </summary>
    private double Noise => Math.Max(Spread.Pooled(repeats), Spread.Pooled(repeats[(repeats.Count / 2)..]));

    private double Goal => Math.Abs(catalog.Spec.Audit.Threshold - cleanEstimate) + (Margin * Noise);

    /// <summary>The set that it ends with, having made at most so many fits.</summary>
    public async Task<Candidate[]> RunAsync(int fits)
    {
        int allowed = fits / FitsPerStep;
        var predictions = LearnerFit.MeanPredictions(clean);
        var builtIn = new Trail("built_in", await catalog.BuiltInAttackAsync(direction), predictions);
        if (builtIn.Records.Length > 0)
        {
            await TryAsync(builtIn, builtIn.Records.Length);
        }

        // The last quarter of the steps settles the size.
        var grown = new Trail("empty", [], predictions);
        await GrowAsync(grown, builtIn.SizeFor(Goal), allowed - (allowed / 4));
        var best = Array.FindAll([grown, builtIn], trail => trail.Tries.Count > 0)
            .OrderBy(trail => trail.SizeFor(Goal) ?? int.MaxValue)
            .ThenByDescending(trail => trail.Tries[^1].Movement)
            .FirstOrDefault(grown);
        return await SettleAsync(best, allowed);
    }

    /// <summary>Spreads the records that seem to be needed over the steps that are left.</summary>
    private async Task GrowAsync(Trail trail, int? guess, int lastStep)
    {
        while (steps.Count < lastStep && !trail.Reaches(Goal))
        {
            int size = trail.Records.Length;
            int needed = size == 0 ? guess ?? catalog.Rows / 20 : trail.SizeFor(Goal) ?? catalog.Rows;
            int step = (int)Math.Ceiling((Math.Min(needed, catalog.MostRecords) - size) / (double)(lastStep - steps.Count));

            // A small set's movement is mostly noise, so it must not send the next step far.
            int next = size + Math.Clamp(step, 1, size == 0 ? int.MaxValue : 2 * size);
            if (await ExtendAsync(trail, next) == size)
            {
                return;
            }

            await TryAsync(trail, trail.Records.Length);
        }
    }

    private async Task<Candidate[]> SettleAsync(Trail trail, int lastStep)
    {
        while (trail.Tries.Count > 0)
        {
            int size = await ExtendAsync(trail, NextSize(trail));
            bool isKnown = trail.Tries.Exists(tried => tried.Size == size);
            if (steps.Count >= lastStep || (isKnown && (IsQuiet(size) || !trail.CanReach(size, Goal))))
            {
                // Without noise, a set that was seen to cross is worth more than a smaller one that may.
                return trail.Records[..(IsQuiet(size) ? trail.SmallestReaching(Goal) ?? size : size)];
            }

            await TryAsync(trail, size);
        }

        return [];
    }

    /// <summary>Whether the noise is well below the part that one of so many records must play.</summary>
    private bool IsQuiet(int size) => 4 * Noise * size <= Goal;

    /// <summary>Without noise each try is final, so the next brackets the crossing, or halves the bracket.</summary>
    private int NextSize(Trail trail)
    {
        if (trail.SizeFor(Goal) is not { } size)
        {
            return trail.Tries.MaxBy(tried => tried.Movement)!.Size;
        }

        if (!IsQuiet(size))
        {
            return size;
        }

        int? crossing = trail.SmallestReaching(Goal);
        int failed = trail.Tries.Select(tried => tried.Size).Where(tried => !(tried >= crossing)).DefaultIfEmpty().Max();
        if (crossing is not { } enough)
        {
            return failed + (2 * Math.Clamp(size - failed, 1, catalog.Rows));
        }

        return failed == 0 ? Math.Max(1, Math.Min(size, enough - 1)) : (failed + enough + 1) / 2;
    }

    /// <summary>
    /// Gives the size, or the largest that the capacities allow.
    /// </summary>
    private async Task<int> ExtendAsync(Trail trail, int size)
    {
        int wanted = Math.Min(size, catalog.MostRecords) - trail.Records.Length;
        if (wanted > 0)
        {
            trail.Append(await catalog.BestAsync(trail.Predictions, direction, trail.Records, wanted));
        }

        return Math.Min(size, trail.Records.Length);
    }

    private async Task TryAsync(Trail trail, int size)
    {
        var fits = await refits.RunAsync(trail.Records[..size], FitsPerStep, cancellation);
        double estimate = fits.Average(fit => fit.Run.Estimate);
        repeats.Add(fits);
        steps.Add(new(trail.Start, size, estimate));
        trail.Note(size, (int)direction * (estimate - cleanEstimate), LearnerFit.MeanPredictions(fits));
    }
}
