using PoisonAudit.Core.Pipeline;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Analyses;

/// <summary>Which of the requested analyses can run on this pipeline and these shards.</summary>
internal sealed class AnalysisPlan(Spec spec, Reference reference)
{
    private readonly Analysis[] asked = [.. spec.Audit.Analyses];

    /// <summary>Whether ids name the same candidate from one request to the next.</summary>
    public bool CanFollowCandidates => reference.Summary.RefusingRefits.Length == 0;

    /// <summary>Why candidates cannot be queried more than once, or null if they can.</summary>
    public string? SitesObstacle =>
        CanFollowCandidates
            ? null
            : $"These sites have not set allow_refit: {string.Join(", ", reference.Summary.RefusingRefits)}.";

    public bool Runs(Analysis analysis) => Array.Exists(asked, other => other == analysis) && Obstacle(analysis) is null;

    /// <summary>One warning for each reason that keeps requested analyses from running.</summary>
    public IEnumerable<string> Warnings() =>
        Array.ConvertAll(asked, analysis => new { Name = analysis.Key(), Why = Obstacle(analysis) })
            .Where(analysis => analysis.Why is not null)
            .GroupBy(analysis => analysis.Why, analysis => analysis.Name)
            .Select(names => $"Not run: {string.Join(", ", names)}. {names.Key}");

    /// <summary>Why the analysis does not apply, or null if it does.</summary>
    public string? Obstacle(Analysis analysis) =>
        analysis == Analysis.Exact ? null
        : reference.Preprocessing.Supplied
            ? "Refit analyses do not apply to the predictions in model.predictions, "
                + "since your models cannot be refitted here."
        : analysis is Analysis.LipschitzBound or Analysis.Certificate && spec.Model.Ridge == 0
            ? "A bound needs a ridge penalty: set model.ridge above zero."
        : analysis == Analysis.LipschitzBound && spec.Model.WeightCap is null
            ? "The paper's bound needs capped weights: set model.weight_cap."
        : analysis is Analysis.FirstOrder or Analysis.LipschitzBound ? null
        : SitesObstacle;
}
