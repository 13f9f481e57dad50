using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Threats;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Learners;

/// <summary>
/// Refits a learner with records appended, removed or altered. It counts the fits, and never uses a seed twice.
/// </summary>
internal sealed class LearnerRefits(
    ILearner learner, LearnerEffort effort, LearnerCatalog catalog, LearnerTable table, AuditHost host)
{
    /// <summary>Seeds stay below 2³¹, as R and NumPy need. Two audits' seeds start far apart.</summary>
    private readonly int firstSeed = (int)(unchecked((ulong)catalog.Spec.Audit.Seed * 0x9E3779B97F4A7C15) >> 34);
    private int finished;

    /// <summary>The first fit, of the sample as it is. Its predictions stand in for those of removed rows.</summary>
    private LearnerFit? opening;

    public int Made { get; private set; }

    public async Task<LearnerFit[]> RunAsync(Candidate[] records, int seeds, CancellationToken cancellation)
    {
        var listed = await catalog.ListAsync(records);
        var input = table.With(listed);
        var fits = new LearnerFit[seeds];
        int first = firstSeed + Made;
        Made += seeds;
        string stage = $"Refitting your learner with {Count(records.Length, "record")} {catalog.Spec.Catalog.Edits().Done}";
        host.Report(stage, finished, effort.Fits);
        var options = new ParallelOptions { MaxDegreeOfParallelism = effort.Jobs, CancellationToken = cancellation };
        await Parallel.ForAsync(0, seeds, options, async (index, stop) =>
        {
            fits[index] = await FitAsync(input, first + index, stop);
            host.Report(stage, Interlocked.Increment(ref finished), effort.Fits);
        });

        opening ??= fits[0];
        int[] present = table.Present(listed);
        return Array.TrueForAll(fits, fit => fit.IsOwnEstimate == opening.IsOwnEstimate)
            ? Array.ConvertAll(fits, fit => fit.ForSample(present, opening))
            : throw new InputException("The learner gave its own estimate in some fits only. Give it always or never.");
    }

    private async Task<LearnerFit> FitAsync(Table input, int seed, CancellationToken cancellation)
    {
        LearnerOutput? output = null;
        try
        {
            output = await learner.FitAsync(input, seed, cancellation);
            var (predictions, estimate, standardError) = LearnerCheck.Run(output.Table, input.Count, catalog.Spec);
            if (estimate is { } own)
            {
                return new(new(seed, own, standardError), IsOwnEstimate: true, predictions);
            }

            var effect = await SuppliedModels.EstimateAsync(input, predictions, catalog.Spec, cancellation);
            return new(new(seed, effect.Estimate, standardError ?? effect.StandardError), false, predictions);
        }
        catch (InputException refusal)
        {
            string which = $"The learner's fit of {Count(input.Count, "row")} with seed {seed} cannot be used.";
            throw new InputException([which, .. refusal.Problems, .. output?.Printed ?? []]);
        }
    }
}
