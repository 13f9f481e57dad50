using PoisonAudit.Grains.Calls;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Registries.Monitoring;

/// <summary>
/// Reads one version from the log, hands its records to site and contributor grains, and assesses them there. After a
/// correction it starts afresh from the rows that stand.
/// </summary>
internal sealed class LogReader(RegistryLog log, VersionState state, IGrainFactory grains, Parcels parcels)
{
    /// <summary>With more sites, several share a grain: each refit asks every grain a dozen times.</summary>
    private const int SiteGrains = 8;

    private Appraisal? appraisal;
    private Holders? sites;

    public long Position => state.Position;

    /// <summary>Whether the next entry starts another version.</summary>
    public bool Ended { get; private set; }

    /// <summary>Reads on to the end of the log, or of this version.</summary>
    public async Task CatchUpAsync(CancellationToken token)
    {
        await foreach (var entry in log.AfterAsync(state.Position, token))
        {
            Ended = entry.Version is not null;
            if (Ended)
            {
                break;
            }

            state.Apply(entry);
        }
    }

    /// <summary>The token stops all later work on the same rows too.</summary>
    public async Task<RegistryStatus> AssessAsync(CancellationToken token)
    {
        int[] chain = [.. state.Spec.Capacities.Levels.Select(state.Standing.Book.Position)];
        if (appraisal?.Standing != state.Standing)
        {
            Release();
            appraisal = await Appraisal.OpenAsync(state, token);

            // A key is never used again, so no grain can mix two readers' records.
            string key = $"{log.Name}/{Guid.NewGuid():N}";
            var holding = new Holding(RegistryKeys.Scratch(log.Name), chain is [int innermost, _, ..] ? innermost : null);
            sites = new Holders(index => grains.GetGrain<IRegistrySiteGrain>($"{key}/{index}"), holding, parcels);
        }

        if (appraisal.TakeNew() is { } records)
        {
            await sites!.HoldAsync(records, chain is [.., int outermost] ? outermost : null, SiteGrains, token);
        }

        return await appraisal.StatusAsync(sites) with { Name = log.Name, Updated = DateTimeOffset.UtcNow };
    }

    public void Release() => sites?.Release();
}
