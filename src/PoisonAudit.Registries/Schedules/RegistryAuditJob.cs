using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Reports;

namespace PoisonAudit.Registries.Schedules;

/// <summary>
/// The spec's whole audit of a registry's current rows, as if it had just been rebased. The bounds assume that the
/// preprocessing and the outcome range come from the audited rows, which holds here and not in a status.
/// </summary>
internal sealed class RegistryAuditJob(IStore store, IGrainFactory grains) : IJobKind
{
    public const string Kind = "registry_audit";

    public static JobRequest Request(string name, string owner) =>
        new(Kind, $"Registry {RegistryKeys.NameIn(name)}", owner, name, [])
        {
            Project = RegistryKeys.ProjectIn(name),
        };

    public async Task<IReadOnlyList<OutputFile>> RunAsync(JobRun run, CancellationToken token)
    {
        string name = run.Request.Text;
        run.Report(new AuditProgress("Reading the registry"));
        var head = await grains.Registry(name).HeadAsync();
        var grown = await new RegistryLog(store, name).GrownAsync(head.Start, token);
        string origin =
            $"This audits version {head.Version} of registry {name} with its appended rows, as if it had just been "
            + "rebased: the preprocessing is theirs, and capacities are whole.";
        string[] cautions = SampleCheck.CautionsOf(grown.Sample, grown.Spec);
        var sample = new CheckedSample(grown.Sample, grown.Spec, [origin, .. cautions], null) { Cautions = cautions };
        return ResultFiles.Of(await Audit.RunAsync(sample, new AuditHost { Progress = run }, token));
    }
}
