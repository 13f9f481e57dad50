using PoisonAudit.Core;
using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Assessments;

/// <summary>
/// The fewest catalog records that bring the refitted estimate to the threshold, between a proof and an attack. It is
/// an audit of the rows as a sample of their own, with whole capacities, since the proof needs the preprocessing and
/// the outcome range to be theirs.
/// </summary>
/// <param name="Certified">Null when the spec's analyses or its supplied predictions leave out the certificate.</param>
/// <param name="Found">Null when the search is left out, or finds no set.</param>
[GenerateSerializer, Immutable]
internal sealed record CatalogBracket(int? Certified, int? Found)
{
    public static async Task<CatalogBracket> OfAsync(RegistryVersion grown, CancellationToken token)
    {
        var spec = grown.Spec;
        bool isAsked = spec.Audit.Analyses.Any(analysis => analysis is Analysis.Search or Analysis.Certificate);
        if (!isAsked || spec.Model.Predictions is not null)
        {
            return new(null, null);
        }

        try
        {
            var reference = await Reference.FitAsync(new MemoryShard(grown.Sample), spec, [], token);
            var audit = new AuditContext(spec, reference, new AnalysisPlan(spec, reference), new AuditHost());
            var crossing = new CrossingBracket(audit, new Goal(audit.Toward));
            await (audit.Plan.Runs(Analysis.Search) ? crossing.SeekAsync() : Task.CompletedTask);
            int? certified = audit.Plan.Runs(Analysis.Certificate)
                ? await Certifier.OfEstimate(audit.Basis, audit.Toward).LargestCertifiedAsync(crossing.Distance)
                : null;
            Bracket.RequireOrder(crossing.Search.Best(audit.Limits, certified ?? 0).Movement, crossing.Distance, reference);
            return new(certified, crossing.Fewest?.Length);
        }
        catch (InputException)
        {
            // The status's own refit says why these rows have no fit.
            return new(null, null);
        }
    }
}
