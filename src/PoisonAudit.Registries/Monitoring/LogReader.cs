using PoisonAudit.Core.Samples;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Monitoring;

/// <summary>
/// Reads one version from the log, hands its records to site and contributor grains, and assesses them there.
/// </summary>
internal sealed class LogReader
{
    /// <summary>With more sites, several share a grain: each refit asks every grain a dozen times.</summary>
    private const int SiteGrains = 8;

    private readonly RegistryLog log;
    private readonly VersionState state;
    private readonly Assessment assessment;
    private readonly Holders sites;
    private readonly int? siteColumn;

    private LogReader(RegistryLog log, VersionState state, Assessment assessment, IGrainFactory grains, Parcels parcels)
    {
        (this.log, this.state, this.assessment) = (log, state, assessment);
        int[] chain = [.. state.Spec.Capacities.Levels.Select(state.Book.Position)];
        siteColumn = chain is [.., int outermost] ? outermost : null;

        // A key is never used again, so no grain can mix two readers' records.
        string key = $"{log.Name}/{Guid.NewGuid():N}";
        var holding = new Holding(RegistryKeys.Scratch(log.Name), chain is [int innermost, _, ..] ? innermost : null);
        sites = new Holders(index => grains.GetGrain<IRegistrySiteGrain>($"{key}/{index}"), holding, parcels);
    }

    public long Position => state.Position;

    /// <summary>Whether the next entry starts another version.</summary>
    public bool Ended { get; private set; }

    /// <summary>Opens the version that starts at a position. The token stops all its later work too.</summary>
    public static async Task<LogReader> OpenAsync(
        RegistryLog log, long start, IGrainFactory grains, Parcels parcels, CancellationToken token)
    {
        var entry = await log.ReadAsync(start, token) ?? throw StoredFormat.Damaged(RegistryKeys.Entry(log.Name, start));
        var version = await log.LoadAsync(entry.Version!, token);
        var state = new VersionState(log.Name, start, entry, version);
        return new LogReader(log, state, await Assessment.OpenAsync(version, token), grains, parcels);
    }

    /// <summary>Reads on to the end of the log, or of this version.</summary>
    public async Task CatchUpAsync(CancellationToken token)
    {
        List<RecordSet> added = [];
        await foreach (var entry in log.AfterAsync(state.Position, token))
        {
            Ended = entry.Version is not null;
            if (Ended)
            {
                break;
            }

            added.AddRange(state.Apply(entry));
        }

        if (added.Count > 0)
        {
            var records = RecordSets.Concat(added);
            assessment.Meet(records, state.Book);
            await sites.HoldAsync(records, siteColumn, SiteGrains, token);
        }
    }

    public async Task<RegistryStatus> AssessAsync() =>
        await assessment.AssessAsync(state.AppendedRows == 0 ? null : sites, state.AppendedRows, state.Book) with
        {
            Name = log.Name,
            Version = state.Version.Number,
            Position = state.Position,
            Updated = DateTimeOffset.UtcNow,
            FlaggedRows = state.FlaggedRows,
            Batches = state.Batches,
            Renewed = state.Renewed,
        };

    public void Release() => sites.Release();
}
