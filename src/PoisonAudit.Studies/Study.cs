using System.Text.Json;
using PoisonAudit.Core;
using PoisonAudit.Studies.Experiments;
using PoisonAudit.Studies.Results;

namespace PoisonAudit.Studies;

/// <summary>
/// A plan as numbered replications. Each depends on the plan and its index alone, so they may run anywhere, in any
/// order and more than once.
/// </summary>
internal sealed class Study
{
    private readonly StudyPlan plan;
    private readonly Experiment[] experiments;

    /// <summary>Takes a plan that <see cref="StudyPlan.Read"/> or <see cref="StudyPlan.Checked"/> has passed.</summary>
    public Study(StudyPlan plan)
    {
        (this.plan, experiments) = (plan, Experiments(plan));
        Count = checked((int)experiments.Sum(experiment => experiment.Count));
    }

    public int Count { get; }

    /// <summary>
    /// How many replications to hand to a worker at once: at least 64 batches, so that they spread evenly. With the
    /// bracket one replication is long enough by itself.
    /// </summary>
    public int BatchSize => plan.Bracket ? 1 : Math.Clamp(Count / 64, 1, 200);

    public AuditProgress Progress(int done) => new("Auditing samples", done, Count);

    /// <summary>One replication, in the form that <see cref="Read"/> reads.</summary>
    public async Task<byte[]> RunAsync(int index, CancellationToken cancellation) =>
        JsonSerializer.SerializeToUtf8Bytes(await ReplicateAsync(index, cancellation), ReplicationJson.Default.Replication);

    public static Replication Read(byte[] json) =>
        JsonSerializer.Deserialize(json, ReplicationJson.Default.Replication) is { Format: Replication.CurrentFormat } read
            ? read
            : throw new InvalidOperationException("Another version of PoisonAudit ran part of this study. Submit it again.");

    /// <summary>The result, from every replication in the order of their indices.</summary>
    public StudyResult Summarise(Replication[] replications)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(replications.Length, Count);
        var result = new StudyResult { Plan = plan };
        int first = 0;
        foreach (var experiment in experiments)
        {
            result = experiment.Summarise(result, replications[first..(first + (int)experiment.Count)]);
            first += (int)experiment.Count;
        }

        return result;
    }

    /// <summary>The whole study, on this machine's cores.</summary>
    public async Task<StudyResult> RunAllAsync(IProgress<AuditProgress>? progress, CancellationToken cancellation)
    {
        var replications = new Replication[Count];
        int done = 0;
        progress?.Report(Progress(0));
        await Parallel.ForAsync(0, Count, cancellation, async (index, stopping) =>
        {
            replications[index] = await ReplicateAsync(index, stopping);
            progress?.Report(Progress(Interlocked.Increment(ref done)));
        });
        return Summarise(replications);
    }

    internal static Experiment[] Experiments(StudyPlan plan) =>
    [
        .. Enum.GetValues<Section>().Where(plan.Sections.Contains).Select<Section, Experiment>(section => section switch
        {
            Section.Example => new RunningExample(plan),
            Section.Validation => new Validation(plan),
            Section.Synthetic => new Synthetic(plan),
            Section.Caps => new CapExperiment(plan),
            Section.Governance => new Governance(plan),
            Section.Public => new PublicAudits(plan),
            _ => new GridExperiment(plan),
        }),
    ];

    private Task<Replication> ReplicateAsync(int index, CancellationToken cancellation)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(index);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(index, Count);
        int section = 0;
        while (index >= experiments[section].Count)
        {
            index -= (int)experiments[section++].Count;
        }

        return experiments[section].RunAsync(index, cancellation);
    }
}
