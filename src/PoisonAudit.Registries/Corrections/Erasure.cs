using PoisonAudit.Core;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Corrections;

/// <summary>What an erasure removed. A repeat, or an id that no row has, removes nothing.</summary>
/// <param name="Rows">The rows with that id, including replaced, held, rejected and retracted ones.</param>
/// <param name="Jobs">The audits that were deleted, with their results.</param>
/// <param name="Uploads">The uploads of the reference's file that were deleted.</param>
/// <param name="Warnings">Where the record may remain.</param>
[GenerateSerializer, Immutable]
internal sealed record ErasureOutcome(int Rows, int Jobs, int Uploads, string[] Warnings);

/// <summary>What an erasure must know to finish, when some of the rows may be gone already.</summary>
/// <param name="Key">The <see cref="RecordIds.Key"/> of the id.</param>
/// <param name="Rows">How many rows have it.</param>
/// <param name="Batches">The numbers of their batches.</param>
/// <param name="Since">When the first of them arrived.</param>
/// <param name="From">The position from which entries and figures may hold it.</param>
/// <param name="Last">The position of the log's last entry.</param>
/// <param name="FileSha256">That of the reference's file, if it held the record.</param>
internal sealed record ErasureTarget(
    string Key, int Rows, int[] Batches, DateTimeOffset Since, long From, long Last, string? FileSha256);

/// <summary>
/// Takes a record out of the log in place, and deletes every figure that it entered. No entry refers to a row by its
/// place in another, so the log can be read after any step.
/// </summary>
internal sealed class Erasure(RegistryLog log, IStore store, IGrainFactory grains)
{
    private static readonly Dictionary<KeptRow, string> NoneToHold = [];

    private static CancellationToken Never => CancellationToken.None;

    /// <returns>Null when no row has the id.</returns>
    public async Task<ErasureTarget?> FindAsync(VersionState state, string id)
    {
        if (!state.Roster.HasIds)
        {
            throw new InputException(
                "This registry keeps no ids, since its spec had no data.id. Export its rows, take the record out, create "
                + "a registry from the rest, and delete this one.");
        }

        string key = RecordIds.Key(id);
        var rows = state.Roster.Rows.Where(row => RecordIds.Key(row.Id!) == key).ToList();
        if (rows is not [var first, ..])
        {
            return null;
        }

        if (state.Roster.Rows.Count(row => row.Batch is null) == 1 && first.Batch is null)
        {
            throw new InputException("That is the last row of the first reference sample. Delete the registry.");
        }

        // A reference that no row is left of could not be opened.
        state.Without(rows.ToHashSet());
        long from = await log.StartOfAsync(first.Batch?.Mark.Version ?? 1, Never);
        if (first.Batch is not null)
        {
            from += 1 + await log.AfterAsync(from, Never).TakeWhile(entry => !Holds(entry, key)).CountAsync(Never);
        }

        return new ErasureTarget(
            key,
            rows.Count,
            [.. rows.Select(row => row.Batch?.Number).OfType<int>()],
            first.Batch?.Mark.Time ?? state.Version.Created!.Value,
            from,
            state.Position,
            first.Batch is null ? (await log.ReadAsync(1, Never))!.Version!.FileSha256 : null);
    }

    public async Task<ErasureOutcome> RunAsync(ErasureTarget target)
    {
        await new Chore(target).BeginAsync(store, log.Name);
        return await FinishAsync(target);
    }

    public async Task<ErasureOutcome> FinishAsync(ErasureTarget target)
    {
        // A monitor starts no refresh during a chore. This stops one that is running.
        await grains.Monitor(log.Name).ResetAsync();
        long position = target.From;
        bool isLogged = false;
        await foreach (var entry in log.AfterAsync(position - 1, Never))
        {
            if (await WithoutAsync(entry, position, target) is { } rewritten)
            {
                await store.WriteRecordAsync(RegistryKeys.Entry(log.Name, position), rewritten, Never);
            }

            // A writer that was being replaced may have committed a version without noting it.
            await (entry.Version is { } version ? log.NoteStartAsync(version.Number, position, Never) : Task.CompletedTask);
            isLogged |= entry.Erasure && position > target.Last;
            position++;
        }

        if (!isLogged)
        {
            await log.CommitAsync(position, new LogEntry(DateTimeOffset.UtcNow) { Erasure = true });
        }

        var versions = await VersionsAsync();
        await DeleteUnusedRecordsAsync(versions.Select(version => version.Entry));
        await DeleteFiguresAsync(target, versions);
        var copies = new Copies(log.Name, store, grains);
        int jobs = await copies.DeleteAuditsAsync(target.Since);
        var (audits, uploads) = target.FileSha256 is { } file ? await copies.DeleteFileAsync(file) : (0, 0);
        await Chore.EndAsync(store, log.Name);
        return new ErasureOutcome(target.Rows, jobs + audits, uploads, versions[0].Entry.Candidates is null
            ? []
            : ["The catalog's file has no ids, and was not searched. If it copies this record, delete the registry."]);
    }

    private static bool Holds(LogEntry entry, string key) =>
        Array.Exists(entry.Batches, batch => batch.Ids!.Any(id => RecordIds.Key(id) == key));

    /// <returns>The entry without the record, or null if it stays as it is.</returns>
    private async Task<LogEntry?> WithoutAsync(LogEntry entry, long position, ErasureTarget target)
    {
        if (entry.Version is not { } version)
        {
            return Holds(entry, target.Key) ? entry with { Batches = Array.ConvertAll(entry.Batches, Without) } : null;
        }

        var state = await log.OpenAsync(position, Never);
        var (records, notes) = state.Roster.Carry(row => RecordIds.Key(row.Id!) != target.Key, NoneToHold);
        version = version with
        {
            Marks = [.. version.Marks.Select((mark, index) => target.Batches.Contains(index + 1) ? mark.Erased() : mark)],
            FileSha256 = null,
        };
        return entry with { Version = await log.SaveAsync(version, state.Stored.Over(records).Sample, notes, Never) };

        BatchEntry Without(BatchEntry batch)
        {
            int[] kept =
                [.. Enumerable.Range(0, batch.Ids!.Length).Where(row => RecordIds.Key(batch.Ids[row]) != target.Key)];
            if (kept.Length == batch.Ids.Length)
            {
                return batch;
            }

            var rest = RegistryLog.Decode(batch.Records, batch.Sha256, RegistryKeys.Entry(log.Name, position)).Take(kept);
            byte[] bytes = RecordBytes.Write(rest.Trimmed());
            return new BatchEntry(batch.Mark.Erased(), batch.Token, bytes, RegistryLog.Sha256(bytes))
            {
                Ids = Array.ConvertAll(kept, row => batch.Ids[row]),
                Held = batch.Held?.IntersectBy(rest.Rows, held => held.Row).ToArray(),
            };
        }
    }

    private async Task<List<(long Start, VersionEntry Entry)>> VersionsAsync()
    {
        var latest = (await log.ReadAsync(await log.ShortcutAsync(Never), Never))!.Version!;
        List<(long, VersionEntry)> versions = [];
        for (int number = 1; number <= latest.Number; number++)
        {
            long start = await log.StartOfAsync(number, Never);
            versions.Add((start, (await log.ReadAsync(start, Never))!.Version!));
        }

        return versions;
    }

    /// <summary>The earlier forms of the versions' rows, and any that a failed rebase or creation left.</summary>
    private async Task DeleteUnusedRecordsAsync(IEnumerable<VersionEntry> versions)
    {
        var used = versions.SelectMany(version => new[] { version.Reference, version.Candidates, version.Notes })
            .OfType<string>()
            .Select(sha256 => RegistryKeys.Records(log.Name, sha256));
        var stored = await store.ListAsync(RegistryKeys.Records(log.Name, ""), Never).ToListAsync(Never);
        await store.DeleteAsync(stored.Except(used), Never);
    }

    /// <summary>With the other rows, an old estimate would give away the record's own term.</summary>
    private async Task DeleteFiguresAsync(ErasureTarget target, List<(long Start, VersionEntry Entry)> versions)
    {
        string lastToGo = RegistryKeys.HistoryPoint(log.Name, target.From);
        var points = store.ListAsync(RegistryKeys.History(log.Name), Never)
            .TakeWhile(key => string.CompareOrdinal(key, lastToGo) <= 0);
        var finals = versions.Skip(versions.FindLastIndex(version => version.Start <= target.From))
            .Select(version => RegistryKeys.FinalStatus(log.Name, version.Entry.Number));
        await store.DeleteAsync([RegistryKeys.Status(log.Name), .. finals, .. await points.ToListAsync(Never)], Never);
        await store.DeleteAllAsync($"{RegistryKeys.Scratch(log.Name)}/", Never);
        await grains.Monitor(log.Name).ResetAsync();
        await grains.Bracket(log.Name).ResetAsync();
        await grains.Alerts(log.Name).ForgetAsync(target.From);
    }
}
