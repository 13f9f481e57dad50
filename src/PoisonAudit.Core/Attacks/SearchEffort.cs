using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// How hard a search tries. It follows from the problem's size and where its rows are, never from the clock.
/// </summary>
/// <param name="Refits">For each start.</param>
/// <param name="ManyStarts">Whether a budget gets more than one start.</param>
/// <param name="Aims">Whether it also starts from <see cref="AimedSeeds"/>.</param>
/// <param name="Probes">The most sizes that are tried for one crossing.</param>
/// <param name="Resolution">The fraction of itself to within which a crossing is sought.</param>
internal sealed record SearchEffort(int Refits, bool ManyStarts, bool Aims, int Probes, double Resolution)
{
    /// <summary>Below so many refits a sample is so large that one start is all that a budget gets.</summary>
    private const int RefitsForManyStarts = 60;

    /// <summary>Some hundreds of rows, or fewer.</summary>
    private const int RefitsForAimedSeeds = 700;

    /// <summary>Where the sites hold the candidates, each refit or scan takes some five round trips.</summary>
    private const int RefitsAcrossSites = 20;

    /// <summary>Some thousands of rows, or fewer. More starts take no more round trips, but they fill the ledgers.</summary>
    private const int RefitsForManyStartsAcrossSites = 200;

    private const int MostRealRefits = 500;
    private const int ProbesAcrossSites = 5;
    private const int RivalsAcrossSites = 7;
    private const double ResolutionAcrossSites = 0.02;

    /// <summary>The work, in the units of <see cref="PassWork"/>, that one exhaustive start may take.</summary>
    private const double ExhaustiveWork = 6e7;

    /// <summary>
    /// Whether a question about the reference rows is so dear that starts run as a <see cref="Rehearsal"/>.
    /// </summary>
    public bool Rehearses { get; init; }

    /// <summary>See <see cref="SearchStart.FreeRivals"/>.</summary>
    public int FreeRivals { get; init; }

    /// <summary>The refits fall with the root of one pass's work, and faster beyond some 150,000 rows.</summary>
    public static SearchEffort Of(Reference reference)
    {
        double work = PassWork(reference, 0);
        int refits = (int)Math.Clamp(Math.Min(7e4 / Math.Sqrt(work), 1.5e8 / work), 5, 1500);
        bool many = refits >= RefitsForManyStarts, small = refits >= RefitsForAimedSeeds;
        var effort = new SearchEffort(refits, many, small, Probes: many ? 12 : 3, Resolution: 0);
        return reference.Remoteness switch
        {
            Remoteness.Nothing => effort with { Rehearses = !many },
            Remoteness.Rows => effort with { Rehearses = true, Resolution = ResolutionAcrossSites },
            _ => effort with
            {
                Refits = Math.Min(refits, RefitsAcrossSites),
                ManyStarts = refits >= RefitsForManyStartsAcrossSites,
                Probes = Math.Min(effort.Probes, ProbesAcrossSites),
                Resolution = ResolutionAcrossSites,
                FreeRivals = small ? RivalsAcrossSites : 0,
            },
        };
    }

    /// <summary>
    /// The refits of a start that tries every candidate for each vacancy, or null if that is too dear. In a small sample
    /// a record can move the fit so far that its influence says little. A refit has an overhead.
    /// </summary>
    public static int? Exhaustive(Reference reference, int budget)
    {
        double refits = ExhaustiveWork / (PassWork(reference, budget) + 2000), sweep = (double)budget * reference.Candidates;
        return refits >= sweep && reference.Remoteness != Remoteness.RowsAndCatalog ? (int)Math.Min(refits, 3 * sweep) : null;
    }

    /// <summary>How many records a rehearsed search can afford to add by really refitting every candidate for each.</summary>
    public static int RealSteps(Reference reference, int budget)
    {
        int steps = (int)Math.Min(budget, MostRealRefits / reference.Candidates);
        return Exhaustive(reference, steps) is null ? 0 : steps;
    }

    /// <summary>The work of one pass over the rows, with so many more appended.</summary>
    private static double PassWork(Reference reference, int records) =>
        Edit.RowsAfter(reference.Rows, records) * (reference.Preprocessing.Width + 10.0);
}
