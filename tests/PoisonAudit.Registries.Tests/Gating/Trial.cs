using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Gating;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Tests.Gating;

/// <summary>A version of a registry in memory, with its reference fit. The benchmarks use it too.</summary>
internal sealed record Trial(RegistryVersion Version, Reference Reference)
{
    public RecordSet Records => Version.Sample.Reference;

    public RegistryGate Gate => field ??= RegistryGate.Of(Version, Reference);

    /// <summary>The registry of a sample or, given some of its positions, of those rows.</summary>
    public static async Task<Trial> OfAsync(CheckedSample sample, IEnumerable<int>? positions = null)
    {
        var own =
            positions is null
                ? sample.Sample
                : sample.Sample with { Reference = sample.Sample.Reference.Take([.. positions]) };
        return new(
            RegistryVersion.Of(sample with { Sample = own }, new Dictionary<string, double[]>()),
            await Reference.FitAsync(new MemoryShard(own), sample.Spec, [], CancellationToken.None));
    }

    /// <summary>The catalog's certified count, under the spec's capacities.</summary>
    public async Task<int> CatalogCountAsync()
    {
        double threshold = Version.Spec.Audit.Threshold;
        var direction = Reference.Effect.Toward(threshold);
        return await Certifier.OfEstimate(new ProofBasis(Reference, Reference.Limits(Version.Spec.Capacities)), direction)
            .LargestCertifiedAsync(Reference.Effect.Distance(direction, threshold, Decision.Threshold));
    }

    public RecordSet Admitted(RecordSet records) =>
        records.Take([.. Gate.Judge(records).Index().Where(row => row.Item is null).Select(row => row.Index)]);

    /// <summary>The refit with some appended records, under the reference's preprocessing.</summary>
    public async Task<Reference> WithAsync(RecordSet appended)
    {
        var all = RecordSets.Concat([Records, appended]);
        var sample = Version.Sample with { Reference = all with { Rows = [.. Enumerable.Range(0, all.Count)] } };
        var fitter = Reference.Fitter with { Shard = new MemoryShard(sample), Rows = all.Count };
        return await Reference.OfAsync(Reference.Estimator with { Fitter = fitter }, await fitter.FitReferenceAsync());
    }
}
