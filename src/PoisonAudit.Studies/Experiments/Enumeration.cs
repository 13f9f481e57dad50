using PoisonAudit.Core;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Experiments;

/// <summary>
/// The exact curve against every feasible set of two small catalogs, and against the enlarged sample's mean score.
/// </summary>
internal static class Enumeration
{
    private const int Recomputed = 12;
    private const int ContributorCapacity = 2, SiteCapacity = 3;

    /// <summary>Each catalog as the profile, contributor and site of its candidates, a letter for each.</summary>
    private static readonly string[] Partition = ["aabbc"];
    private static readonly string[] Hierarchy = ["aabcdef", "ppppqqr", "ssssssu"];
    private static readonly string[] Crossed = ["aabcdef", "ppppqqr", "sssuuuu"];

    public static async Task<ExactChecks> CheckAsync(Reference reference, RecordSet records, SampleSeed seed)
    {
        var candidates = Simulation.Draw(Regime.BothCorrect, Hierarchy[0].Length, seed with { Scenario = "small_catalog" });
        int sets = 0;
        double largest = 0;
        string[][] catalogs = [Partition, Hierarchy];
        foreach (string[] groups in catalogs)
        {
            var sample = WithCatalog(records, candidates, groups);
            var shard = new MemoryShard(sample.Sample);
            var fitted = await Reference.FitAsync(shard, sample.Spec, [], reference.Fitter.Cancellation);
            var catalog = shard.Catalog(fitted.Preprocessing);
            long[] ids = [.. Enumerable.Range(0, groups[0].Length).Select(point => catalog.Candidate(point, 0, 0).Id)];
            int[][] feasible = [.. Subsets(ids.Length).Where(set => IsFeasible(set, groups))];
            double[] changes = await FixedChangesAsync(fitted, [.. feasible.Select(set => new Edit(ids.Gather(set)))]);
            foreach (var direction in Enum.GetValues<Direction>())
            {
                var curve = await CurveAsync(fitted, sample.Spec.Capacities, direction, ids.Length);
                foreach (var size in feasible.Zip(changes)
                    .GroupBy(pair => pair.First.Length, pair => (int)direction * pair.Second))
                {
                    // A size that the scan does not reach shows as a gap too.
                    largest = Math.Max(largest, Math.Abs(size.Max() - curve.Exactly(Math.Min(size.Key, curve.Count))));
                }
            }

            sets += feasible.Length;
        }

        return new(catalogs.Length, sets, largest, await RecomputationGapAsync(reference), IsRefused(records, candidates));
    }

    private static IEnumerable<int[]> Subsets(int count) => Enumerable.Range(1, (1 << count) - 1)
        .Select(bits => Enumerable.Range(0, count).Where(member => ((bits >> member) & 1) == 1).ToArray());

    private static bool IsFeasible(int[] set, string[] groups) => groups.Zip([1, ContributorCapacity, SiteCapacity])
        .All(level => set.CountBy(member => level.First[member]).All(group => group.Value <= level.Second));

    private static async Task<MovementCurve> CurveAsync(
        Reference reference, CapacitySpec capacities, Direction direction, int count) =>
        (await Rankings.OfAsync(
            reference, new(direction, reference.Limits(capacities), [count]) { WithInfluence = false })).Exact.Curve;

    /// <summary>The mean score of the sample with each addition, under the reference models, less the estimate.</summary>
    private static async Task<double[]> FixedChangesAsync(Reference reference, Edit[] additions)
    {
        var scores = new ScoreSums(reference.Fit.Coefficients, reference.Fitter.Scoring, 0, WithSlopes: false);
        double[][] sums = await reference.Fitter.SumAsync(
            [scores, .. additions.Select(added => scores with { Edit = added })]);
        return [.. additions.Select((added, i) =>
            ((sums[0][0] + sums[i + 1][0]) / Edit.RowsAfter(reference.Rows, added.Count)) - reference.Estimate)];
    }

    private static async Task<double> RecomputationGapAsync(Reference reference)
    {
        var curve = await CurveAsync(reference, new(), Direction.Up, Recomputed);
        double[] changes = await FixedChangesAsync(
            reference, [.. Enumerable.Range(1, Recomputed).Select(k => Edit.Of(curve.Set(k)))]);
        return changes.Select((change, index) => Math.Abs(change - curve.Exactly(index + 1))).Max();
    }

    private static bool IsRefused(RecordSet records, RecordSet candidates)
    {
        try
        {
            WithCatalog(records, candidates, Crossed);
            return false;
        }
        catch (InputException)
        {
            return true;
        }
    }

    /// <summary>Through the checks that a user's own catalog gets.</summary>
    private static CheckedSample WithCatalog(RecordSet records, RecordSet candidates, string[] groups)
    {
        var catalog = ToTable(candidates.Take([.. Enumerable.Range(0, groups[0].Length)]));
        foreach (var (column, letters) in new[] { "profile", Sources.Contributor, Sources.Site }.Zip(groups))
        {
            catalog.Add(column, letters.Select(char.ToString));
        }

        return SampleCheck.Run(ToTable(records), catalog, Simulation.Spec with
        {
            Data = Simulation.Spec.Data with { Covariates = [.. records.Covariates.Select(column => column.Name)] },
            Catalog = new() { Kind = CatalogKind.File, Profile = "profile" },
            Capacities = groups.Length == 1
                ? new()
                : new() { Levels = [new(Sources.Contributor, ContributorCapacity), new(Sources.Site, SiteCapacity)] },
        });
    }

    private static Table ToTable(RecordSet records) => records.Covariates
        .Aggregate(new Table(), (table, column) => table.Add(column))
        .Add(Simulation.Spec.Data.Treatment, records.Treated)
        .Add(Simulation.Spec.Data.Outcome, records.Outcome);
}
