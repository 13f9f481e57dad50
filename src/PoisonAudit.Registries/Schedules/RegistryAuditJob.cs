using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Records;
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
        new(Kind, TitleOf(name), owner, name, [])
        {
            Project = RegistryKeys.ProjectIn(name),
        };

    /// <summary>Whether a job of the registry's project audits it.</summary>
    public static bool IsOf(JobStatus job, string name) => job.Kind == Kind && job.Title == TitleOf(name);

    public async Task<IReadOnlyList<OutputFile>> RunAsync(JobRun run, CancellationToken token)
    {
        string name = run.Request.Text;
        run.Report(new AuditProgress("Reading the registry"));
        var head = await grains.Registry(name).HeadAsync().WaitAsync(token);
        var state = await new RegistryLog(store, name).ReplayAsync(head.Start, token);
        var far = FarRows.Of(state.Roster, state.Standing);
        var grown = state.NextReference(far);
        string origin =
            $"This audits version {head.Version} of registry {name} with its appended rows, as if it had just been "
            + "rebased: the preprocessing is theirs, and capacities are whole.";
        string[] cautions =
            [.. LeftOut(far.Count, state.Standing.Held.Count), .. SampleCheck.CautionsOf(grown.Sample, grown.Spec)];
        var sample = new CheckedSample(grown.Sample, grown.Spec, [origin, .. cautions], null) { Cautions = cautions };
        return ResultFiles.Of(await Audit.RunAsync(sample, new AuditHost { Progress = run }, token));
    }

    private static string TitleOf(string name) => $"Registry {RegistryKeys.NameIn(name)}";

    private static IEnumerable<string> LeftOut(int far, int held)
    {
        if (far > 0)
        {
            yield return $"Left out {Wording.Count(far, "row")} far beyond the reference's range, which the status counts "
                + "and a rebase would hold for review.";
        }

        if (held > 0)
        {
            yield return $"Left out {Wording.Count(held, "row")} that the registry holds for review.";
        }
    }
}
