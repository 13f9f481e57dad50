using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Gating;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Noticing;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Monitoring;

/// <summary>Makes the statuses of one <see cref="Records.Standing"/>, as batches extend it.</summary>
internal sealed class Appraisal(VersionState state, Standing standing, Assessment assessment)
{
    private const string Outgrown = "The registry has grown by more than a quarter since its gate was set. A rebase sets a "
        + "new gate, which usually certifies more.";

    private readonly SourceWatch watch = new(standing.Version, assessment.Reference);
    private readonly RegistryGate? gate =
        state.Version.Gated ? RegistryGate.Of(standing.Version, assessment.Reference) : null;
    private int taken;

    public Standing Standing => standing;

    public static async Task<Appraisal> OpenAsync(VersionState state, CancellationToken token) =>
        new(state, state.Standing, await Assessment.OpenAsync(state.Standing.Version, token));

    /// <summary>The status of a version that has been read to its end, with all its rows in this process.</summary>
    public static async Task<RegistryStatus> OnceAsync(VersionState state, CancellationToken token)
    {
        var appraisal = await OpenAsync(state, token);
        return await appraisal.StatusAsync(appraisal.TakeNew() is { } records ? appraisal.ShardOf(records) : null);
    }

    /// <summary>The records that have been admitted since the last call, if any.</summary>
    public RecordSet? TakeNew()
    {
        var batches = standing.Appended.Skip(taken).ToList();
        taken += batches.Count;
        foreach (var (batch, counting, held) in batches)
        {
            // Without its held rows, a source's would not be like the reference sample's.
            watch.Add(batch.Mark.Id, RecordSets.Concat([.. new[] { counting, held }.OfType<RecordSet>()]));
        }

        if (batches.Select(batch => batch.Admitted).OfType<RecordSet>().ToList() is not [_, ..] admitted)
        {
            return null;
        }

        var records = RecordSets.Concat(admitted);
        assessment.Meet(records, standing.Book);
        return records;
    }

    /// <param name="appended">All the records that were taken.</param>
    public async Task<RegistryStatus> StatusAsync(IShard? appended)
    {
        appended = standing.AppendedCount == 0 ? null : appended;
        var status = await assessment.AssessAsync(appended, standing.AppendedCount, standing.Book, gate);
        var notice = watch.Report();
        bool isOutgrown = gate is not null && 4L * standing.AppendedCount > status.ReferenceRows && notice.Unusual is [];
        return status with
        {
            Warnings = isOutgrown ? [.. status.Warnings, Outgrown] : status.Warnings,
            Version = state.Version.Number,
            Position = state.Position,
            Updated = state.Updated,
            FlaggedRows = standing.FlaggedCount,
            Batches = state.Roster.Batches.Count,
            Renewed = state.Renewed,
            Erasures = state.Erasures,
            Notice = notice,
            HeldRows = standing.Held.Count,
            WithHeld = standing.Held.Count == 0 ? null : await WithHeldAsync(appended, status.Rows),
        };
    }

    private Task<HeldEstimate?> WithHeldAsync(IShard? appended, int rows)
    {
        if (standing.Held.Any(row => row.Earlier is not null))
        {
            // A held row would displace the one that it corrects.
            var all = state.Roster.WithHeld().Gather();
            return assessment.EstimateAsync(ShardOf(all), all.Count);
        }

        var held = RecordSets.Concat([.. standing.Appended.Select(batch => batch.Held).OfType<RecordSet>()]);
        IShard?[] parts = [assessment.Reference.Fitter.Shard, appended, ShardOf(held)];
        return assessment.EstimateAsync(new CompositeShard([.. parts.OfType<IShard>()]), rows + held.Count);
    }

    private MemoryShard ShardOf(RecordSet records)
    {
        var numbered = records with { Rows = [.. Enumerable.Range(1, records.Count)] };
        return new(new Sample(numbered, null, standing.Version.Sample.Coding));
    }
}
