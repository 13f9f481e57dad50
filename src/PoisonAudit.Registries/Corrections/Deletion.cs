using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Registries.Corrections;

/// <summary>
/// Deletes a registry with its figures, rules, schedule and audits. Only its name stays, and may be used again.
/// </summary>
internal sealed class Deletion(string name, IStore store, IGrainFactory grains)
{
    private static CancellationToken Never => CancellationToken.None;

    public static StoreUnavailableException Unfinished() =>
        new("A registry of that name is still being deleted. Try again shortly.");

    /// <summary>Commits to the deletion, unless it has been done.</summary>
    /// <exception cref="RefusedException">There has never been such a registry.</exception>
    public async Task BeginAsync()
    {
        if (await Chore.ReadAsync(store, name, Never) is { Erase.FileSha256: { } file })
        {
            // This takes the place of an unfinished erasure, and must reach all that it would have.
            await new Copies(name, store, grains).DeleteFileAsync(file);
        }

        if (await store.ReadAsync(RegistryKeys.Index + name, Never) is not null)
        {
            await new Chore().BeginAsync(store, name);
        }
        else if (await store.ReadAsync(RegistryKeys.Deleted(name), Never) is null)
        {
            throw RegistryKeys.Unknown(name);
        }
    }

    public async Task FinishAsync()
    {
        if (await Chore.ReadAsync(store, name, Never) is not { Erase: null })
        {
            return;
        }

        await grains.Scheduler(name).DeleteAsync();
        await grains.Monitor(name).ResetAsync();
        await new Copies(name, store, grains).DeleteAuditsAsync(DateTimeOffset.MinValue);
        await store.DeleteAsync([RegistryKeys.Status(name), RegistryKeys.Entry(name, 1)], Never);
        await store.DeleteAllAsync(RegistryKeys.All(name), Never);
        await grains.Monitor(name).ResetAsync();
        await grains.Bracket(name).ResetAsync();
        await grains.Alerts(name).ClearAsync();
        await store.WriteAsync(RegistryKeys.Deleted(name), [], Never);
        await Chore.EndAsync(store, name);
        await store.DeleteAsync(RegistryKeys.Index + name, null, Never);
    }
}
