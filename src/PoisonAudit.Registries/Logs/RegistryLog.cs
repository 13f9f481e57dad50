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

    /// <summary>Stores a version's rows, and returns its entry with the places where they lie.</summary>
    public async Task<VersionEntry> SaveAsync(VersionEntry entry, Sample sample, RowNotes? notes, CancellationToken token)
    {
        return entry with
        {
            Reference = await SaveAsync(BytesOf(sample.Reference)),
            Candidates = sample.Candidates is null ? null : await SaveAsync(BytesOf(sample.Candidates)),
            Notes = notes is null ? null : await SaveAsync(StoredFormat.Write(notes)),
        };

        async Task<string> SaveAsync(byte[] bytes)
        {
            string sha256 = Sha256(bytes);
            await store.WriteAsync(RegistryKeys.Records(name, sha256), bytes, token);
            return sha256;
        }
    }

    /// <summary>The version that starts at a position, before any of its batches.</summary>
    public async Task<VersionState> OpenAsync(long start, CancellationToken token)
    {
        var entry = await ReadAsync(start, token) ?? throw RegistryKeys.Unknown(name);
        var version = entry.Version ?? throw StoredFormat.Damaged(RegistryKeys.Entry(name, start));
        var candidates = version.Candidates is null ? null : await RecordsAsync(version.Candidates);
        var sample = new Sample(await RecordsAsync(version.Reference), candidates, version.Coding);
        var notes = version.Notes is null
            ? new RowNotes()
            : StoredFormat.Read<RowNotes>(await LoadAsync(version.Notes), RegistryKeys.Records(name, version.Notes));
        if (version is { Number: > 1, Notes: null })
        {
            // The first release did not note which batch a reference row came from, or when. The earlier versions say.
            var before = await ReplayAsync(await StartOfAsync(version.Number - 1, token), token);
            (_, notes, var next) = before.Rebased(version.Request, new Dictionary<KeptRow, string>());
            entry = entry with { Version = version with { Marks = next.Marks, Created = next.Created } };
        }

        var stored = new RegistryVersion(version.Spec.Deserialize(ResultJson.Default.Spec)!, sample, version.Ranges);
        return new VersionState(name, start, entry, stored, notes);

        async Task<RecordSet> RecordsAsync(string sha256) =>
            Decode(await LoadAsync(sha256), RegistryKeys.Records(name, sha256));

        async Task<byte[]> LoadAsync(string sha256)
        {
            string key = RegistryKeys.Records(name, sha256);
            if (await store.ReadAsync(key, token) is { Bytes: var bytes } && Sha256(bytes) == sha256)
            {
                return bytes;
            }

            bool isUnchanged = (await ReadAsync(start, token))?.Version?.Reference == version.Reference;
            throw isUnchanged && await store.ReadAsync(RegistryKeys.Chore(name), token) is null
                ? StoredFormat.Damaged(key)
                : new StoreUnavailableException("Records of the registry were erased while they were read. Try again.");
        }
    }

    /// <summary>The version that starts at a position, with all its entries or those up to a last one.</summary>
    public async Task<VersionState> ReplayAsync(long start, CancellationToken token, long last = long.MaxValue)
    {
        var state = await OpenAsync(start, token);
        await foreach (var entry in AfterAsync(start, token).TakeWhile(next => next.Version is null && state.Position < last))
        {
            state.Apply(entry);
        }

        return state;
    }

    public static RecordSet Decode(byte[] bytes, string sha256, string key) =>
        Sha256(bytes) == sha256 ? Decode(bytes, key) : throw StoredFormat.Damaged(key);

    private static RecordSet Decode(byte[] bytes, string key)
    {
        try
        {
            return RecordBytes.Read(bytes);
        }
        catch (InvalidDataException newer)
        {
            throw new DamagedStateException($"The stored record '{key}' was left as it was. {newer.Message}");
        }
    }

    private static byte[] BytesOf(RecordSet records)
    {
        // Besides its columns, a record has a row number, a profile and a key for draws.
        int columns = records.Covariates.Length + records.Sources.Length + (records.Predictions?.Length ?? 0) + 4;
        return (long)records.Count * columns <= MostCells
            ? RecordBytes.Write(records)
            : throw new InputException(
                $"A registry's reference sample or catalog may have {Wording.Number(MostCells)} cells, which is "
                + $"{Wording.Count(MostCells / columns, "row")} of these columns. Use fewer covariates or rows.");
    }

    private sealed record Place(long Position);
}
