using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Analyses;

/// <summary>Which of the requested analyses can run on this pipeline and these shards.</summary>
internal sealed class AnalysisPlan(Spec spec, Reference reference)
{
    private readonly IReadOnlyList<Analysis> asked = spec.Audit.Analyses;

    /// <summary>Whether ids name the same candidate from one request to the next.</summary>
    public bool CanFollowCandidates => reference.Summary.RefusingRefits.Length == 0;

    /// <summary>Whether every shard knows the questions that came after the first release.</summary>
    public bool IsCurrent => reference.Summary.FirstReleaseSites.Length == 0;

    /// <summary>Why candidates cannot be queried more than once, or null if they can.</summary>
    public string? SitesObstacle =>
        CanFollowCandidates
            ? null
            : $"These sites have not set allow_refit: {string.Join(", ", reference.Summary.RefusingRefits)}.";

    /// <summary>
    /// Whether there is a random baseline. Beside a catalog's file it is made of patients, whom masking hides.
    /// </summary>
    public bool DrawsRandomRecords => !spec.Data.Masked || spec.Catalog.Kind == CatalogKind.Synthetic;

    /// <summary>Why the paper's bound does not apply, whatever the cap, or null if it does.</summary>
    public string? LipschitzObstacle =>
        LipschitzBound.Obstacle(reference)
        ?? (spec.Data.Masked ? "The paper's bound needs the size of the most extreme row, which data.masked hides." : null);

    public bool Runs(Analysis analysis) => asked.Contains(analysis) && Obstacle(analysis) is null;

    /// <summary>
    /// One warning for each reason that keeps analyses from running. The default list has the paper's bound only for
    /// the estimators that it applies to, and neither that nor its baselines unless records are appended.
    /// </summary>
    public IEnumerable<string> Warnings()
    {
        bool isDefault = asked.Count == Enum.GetValues<Analysis>().Length;
        bool IsSilent(Analysis analysis) => isDefault && (analysis == Analysis.LipschitzBound || NeedsAppending(analysis));
        return asked.Where(analysis => Obstacle(analysis) is not null && !IsSilent(analysis))
            .GroupBy(Obstacle, analysis => analysis.Key())
            .Select(names => $"Not run: {string.Join(", ", names)}. {names.Key}")
            .Concat(Runs(Analysis.Baselines) && !DrawsRandomRecords
                ? ["Not run: the random baseline. It copies the sites' rows, which data.masked hides."]
                : []);
    }

    /// <summary>Why the analysis does not apply, or null if it does.</summary>
    public string? Obstacle(Analysis analysis) => analysis switch
    {
        Analysis.Exact => null,
        _ when NeedsAppending(analysis) => "The paper's baselines and bound are for appended records.",
        _ when reference.Preprocessing.Supplied =>
            "Refit analyses do not apply to the predictions in model.predictions, since your models cannot be refitted here.",
        Analysis.FirstOrder => null,
        Analysis.LipschitzBound => LipschitzObstacle
            ?? (spec.Model.WeightCap is null ? "The paper's bound needs capped weights: set model.weight_cap." : null),
        _ => SitesObstacle,
    };

    private bool NeedsAppending(Analysis analysis) =>
        analysis is Analysis.Baselines or Analysis.LipschitzBound && reference.Catalog.Kind != EditKind.Append;
}
