using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Data;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Replications;
using PoisonAudit.Grains.Shards;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Reports;

namespace PoisonAudit.Grains.Audits;

/// <summary>An audit of uploaded data, over a tree of shard grains. The paths in its spec are never opened.</summary>
internal sealed class AuditJob(UploadStore uploads, ShardTree tree, SweepRunner sweeps) : IJobKind
{
    public const string Kind = "audit";
    public const string Data = "data";
    public const string Catalog = "catalog";

    public static Spec ParseSpec(string text) => SpecReader.Parse(text, "spec");

    /// <summary>A stored job's spec, as the release that accepted it meant it.</summary>
    public static Spec SpecOf(JobRequest request)
    {
        var spec = ParseSpec(request.Text);
        return request.DefaultsToWeakPenalty ? spec : spec with { Model = spec.Model with { Penalty = Penalty.Ridge } };
    }

    public async Task<IReadOnlyList<OutputFile>> RunAsync(JobRun run, CancellationToken token)
    {
        string key = $"{run.Folder}/shards";
        var sample = await PlantAsync(run, key, token);
        var network = tree.Network(key);
        try
        {
            var host = new AuditHost { Progress = run, RunStarts = SearchStarts.Over(sweeps, run, key, sample.Spec) };
            return ResultFiles.Of(await Audit.RunAsync(network, sample, host, token));
        }
        finally
        {
            network.ReleaseAsync().Ignore();
        }
    }

    /// <summary>
    /// Hands the records to the grains, and keeps only what the check said of them. An audit that takes rows out keeps
    /// them too, to analyse what is left from the start.
    /// </summary>
    private async Task<CheckedSample> PlantAsync(JobRun run, string key, CancellationToken token)
    {
        run.Report(new AuditProgress("Reading the data"));
        var ids = run.Request.Uploads;
        var sample = await uploads.ReadSampleAsync(
            SpecOf(run.Request), run.Request.Project, ids[Data], ids.GetValueOrDefault(Catalog), token);

        run.Report(new AuditProgress("Spreading the data over the cluster"));
        await tree.PlantAsync(key, sample.Sample, sample.Spec.Capacities, token);
        return sample.Spec.Catalog.Edits().TakesRow
            ? sample
            : sample with { Sample = new Sample(sample.Sample.Reference.Take([]), null, sample.Sample.Coding) };
    }
}
