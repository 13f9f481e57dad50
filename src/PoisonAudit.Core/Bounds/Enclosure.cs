using PoisonAudit.Core.Models;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>Each candidate's weight ω.</summary>
internal sealed record RowWeights : CandidateValues
{
    public override bool Fits(int width) => true;

    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        for (int slot = 0; slot < candidates.Slots; slot++)
        {
            candidates.Tile.Weights.CopyTo(values[(slot * candidates.Tile.Length)..]);
        }
    }
}

/// <summary>Step 1's result: for each model, a region that holds its refit after any feasible set.</summary>
/// <param name="Budget">The most records, m.</param>
/// <param name="Weight">The most that they can weigh together, W. Without sampling weights it is m.</param>
/// <param name="Heaviest">The most that one of them can weigh.</param>
/// <param name="Shifts">The three regions.</param>
internal sealed record Enclosure(int Budget, double Weight, double Heaviest, ShiftBound[] Shifts)
{
    public ShiftBound Propensity => Shifts[Model.Propensity];

    /// <summary>What records of that weight add to the sample's: W, or −W if they are removed, or nothing.</summary>
    public double Growth => Propensity.Growth;

    /// <summary>
    /// Whether logistic outcome models have boxes so wide that a <see cref="SpreadTuner"/> should choose the covers.
    /// </summary>
    public bool IsWide { get; private init; }

    /// <summary>The budgets advance together, so they share round trips and passes.</summary>
    public static async Task<Enclosure?[]> FindAsync(ProofBasis basis, int[] budgets)
    {
        var enclosures = await UncutAsync(basis, budgets, Model.Count);
        enclosures =
            Array.ConvertAll(enclosures, own => own is null ? null : own with { IsWide = SpreadTuner.Suits(basis, own) });
        Enclosure[] proved = [.. enclosures.OfType<Enclosure>()];
        var loosest = CutSearch.Rounds(basis) == 0 ? [] : await CutSearch.LoosestAsync(basis, proved, count: 1);
        Enclosure[] loose = [.. proved.Zip(loosest).Where(pair => pair.Second.Length > 0).Select(pair => pair.First)];
        foreach (var (enclosure, limits) in loose.Zip(
            await basis.LimitRowsAsync(Array.ConvertAll(loose, own => own.Budget))))
        {
            enclosure.Propensity.CutBy(limits);
        }

        await OutcomeCuts.CutAsync(basis, Array.FindAll(proved, enclosure => enclosure.IsWide));
        return enclosures;
    }

    /// <summary>The ellipsoids of the first so many models.</summary>
    public static async Task<Enclosure?[]> UncutAsync(ProofBasis basis, int[] budgets, int models)
    {
        var reference = basis.Reference;
        double[]? heaviest = reference.Preprocessing.IsWeighted
            ? (await reference.TopAsync(new TopQuery(new RowWeights(), basis.Limits, budgets.Max())))[0].Totals
            : null;
        var enclosures = Array.ConvertAll(budgets, budget =>
        {
            double weight = heaviest?.Take(budget + 1).Max() * (1 + Allowances.Tolerance) ?? budget;
            ShiftBound?[] shifts =
                [.. Enumerable.Range(0, models).Select(model => ShiftBound.TryOf(basis, model, budget, weight))];
            return shifts.Contains(null)
                ? null
                : new Enclosure(budget, weight, heaviest?.ElementAtOrDefault(1) ?? 1, shifts!);
        });
        await ShiftBound.TightenAsync(basis, [.. enclosures.SelectMany(enclosure => enclosure?.Shifts ?? [])]);
        return Array.ConvertAll(enclosures, enclosure =>
            enclosure?.Shifts.All(shifts => shifts.IsProved) == true ? enclosure : null);
    }
}
