using System.Runtime.CompilerServices;
using System.Security.Cryptography;
using System.Text.Json;
using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Logs;

/// <summary>
/// A registry's log, whose positions count from one. The write that creates an entry is the one commit point: it
/// fails if the position is taken, so two activations of a grain can never both spend the same capacity.
/// </summary>
internal sealed class RegistryLog(IStore store, string name)
{
    /// <summary>A sample is one stored value, which SQLite limits to a billion bytes. A cell takes up to eight.</summary>
    public const int MostCells = 100_000_000;

    private const int ReadsAtOnce = 32;

    public string Name => name;

    public static string Sha256(byte[] bytes) => Convert.ToHexStringLower(SHA256.HashData(bytes));

    public Task<LogEntry?> ReadAsync(long position, CancellationToken token) =>
        store.ReadRecordAsync<LogEntry>(RegistryKeys.Entry(name, position), token);

    /// <summary>The entries after a position, up to the first that was absent when it was read.</summary>
    public async IAsyncEnumerable<LogEntry> AfterAsync(long position, [EnumeratorCancellation] CancellationToken token)
    {
        for (int count = 2; ; position += count, count = Math.Min(2 * count, ReadsAtOnce))
        {
            var reads = Enumerable.Range(1, count).Select(step => ReadAsync(position + step, token));
            foreach (var entry in await Task.WhenAll(reads))
            {
                if (entry is null)
                {
                    yield break;
                }

                yield return entry;
            }
        }
    }

    /// <exception cref="StoreUnavailableException">The position is taken, or the write is in doubt.</exception>
    public async Task CommitAsync(long position, LogEntry entry)
    {
        string key = RegistryKeys.Entry(name, position);
        if (await store.TryWriteAsync(key, StoredFormat.Write(entry), null, CancellationToken.None) is null)
        {
            throw new StoreUnavailableException("The registry is moving between silos. Try again.");
        }
    }

    /// <summary>Where a recent version starts.</summary>
    public async Task<long> ShortcutAsync(CancellationToken token) =>
        (await store.ReadRecordAsync<Place>(RegistryKeys.Shortcut(name), token))?.Position ?? 1;

    public async Task<long> StartOfAsync(int version, CancellationToken token) =>
        version > 0 && await store.ReadRecordAsync<Place>(RegistryKeys.VersionStart(name, version), token) is { } start
            ? start.Position
            : throw new RefusedException(Refusal.NotFound, $"Registry '{name}' has no version {version}.");

    /// <summary>Notes where a committed version starts. Whoever replays that version's entry does so again.</summary>
    public async Task NoteStartAsync(int version, long position, CancellationToken token)
    {
        await store.WriteRecordAsync(RegistryKeys.VersionStart(name, version), new Place(position), token);
        await store.WriteRecordAsync(RegistryKeys.Shortcut(name), new Place(position), token);
    }

    /// <summary>Stores a version's records, and describes the entry that would start it.</summary>
    public async Task<VersionEntry> SaveAsync(
        RegistryVersion version, int number, string owner, string request, CancellationToken token)
    {
        var (reference, candidates, coding) = version.Sample;
        var spec = JsonSerializer.SerializeToElement(version.Spec, ResultJson.Default.Spec);
        return new VersionEntry(number, owner, request, spec, coding, new(version.Ranges), await SaveAsync(reference))
        {
            Candidates = candidates is null ? null : await SaveAsync(candidates),
        };

        async Task<string> SaveAsync(RecordSet records)
        {
            // Besides its columns, a record has a row number, a profile and a key for draws.
            int columns = records.Covariates.Length + records.Sources.Length + (records.Predictions?.Length ?? 0) + 4;
            if ((long)records.Count * columns > MostCells)
            {
                throw new InputException(
                    $"A registry's reference sample or catalog may have {Wording.Number(MostCells)} cells, which is "
                    + $"{Wording.Count(MostCells / columns, "row")} of these columns. Use fewer covariates or rows.");
            }

            byte[] bytes = RecordBytes.Write(records);
            string sha256 = Sha256(bytes);
            await store.WriteAsync(RegistryKeys.Records(name, sha256), bytes, token);
            return sha256;
        }
    }

    public async Task<RegistryVersion> LoadAsync(VersionEntry entry, CancellationToken token)
    {
        var candidates = entry.Candidates is null ? null : await LoadAsync(entry.Candidates);
        var sample = new Sample(await LoadAsync(entry.Reference), candidates, entry.Coding);
        return new RegistryVersion(entry.Spec.Deserialize(ResultJson.Default.Spec)!, sample, entry.Ranges);

        async Task<RecordSet> LoadAsync(string sha256)
        {
            string key = RegistryKeys.Records(name, sha256);
            return Decode((await store.ReadAsync(key, token))?.Bytes ?? [], sha256, key);
        }
    }

    /// <summary>
    /// The reference sample of the version that starts at a position, with all that was appended to it.
    /// </summary>
    public async Task<RegistryVersion> GrownAsync(long start, CancellationToken token)
    {
        var entry = await ReadAsync(start, token) ?? throw RegistryKeys.Unknown(name);
        var version = await LoadAsync(entry.Version!, token);
        var state = new VersionState(name, start, entry, version);
        var appended = AfterAsync(start, token).TakeWhile(next => next.Version is null).SelectMany(state.Apply);
        return version.With(await appended.ToListAsync(token));
    }

    public static RecordSet Decode(byte[] bytes, string sha256, string key)
    {
        try
        {
            return Sha256(bytes) == sha256 ? RecordBytes.Read(bytes) : throw StoredFormat.Damaged(key);
        }
        catch (InvalidDataException newer)
        {
            throw new DamagedStateException($"The stored record '{key}' was left as it was. {newer.Message}");
        }
    }

    private sealed record Place(long Position);
}
