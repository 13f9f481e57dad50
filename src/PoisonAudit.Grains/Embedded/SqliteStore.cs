using System.IO.Hashing;
using Microsoft.Data.Sqlite;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Embedded;

/// <summary>The embedded store: one table in one file. SQLite has no checksums, so each row carries its own.</summary>
internal sealed class SqliteStore : IStore, IDisposable
{
    private const int SqliteCorrupt = 11;
    private const int SqliteNotADatabase = 26;

    private readonly StateFolder folder;
    private readonly SqliteWriter writer;
    private readonly string reading;

    public SqliteStore(string stateFolder)
    {
        folder = new StateFolder(stateFolder);
        writer = new SqliteWriter(folder.Database);
        reading = StateFolder.ConnectionString(folder.Database, SqliteOpenMode.ReadOnly, pooled: true);
    }

    public async Task<StoredValue?> ReadAsync(string key, CancellationToken token)
    {
        var rows = await QueryAsync(
            "SELECT value, version, checksum FROM entries WHERE key = $1",
            [StoreKey.Checked(key)],
            row => row.GetFieldValue<byte[]>(0) is var bytes && Checksum(bytes) == row.GetInt64(2)
                ? new StoredValue(bytes, row.GetString(1))
                : throw StoredFormat.Damaged(key),
            token);
        return rows.SingleOrDefault();
    }

    public Task WriteAsync(string key, byte[] value, CancellationToken token) =>
        PutAsync("INSERT OR REPLACE INTO entries VALUES ($1, $2, $3, $4)", key, value, null, token);

    public Task<string?> TryWriteAsync(string key, byte[] value, string? version, CancellationToken token) =>
        PutAsync(
            version is null
                ? "INSERT INTO entries VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING"
                : "UPDATE entries SET version = $2, checksum = $3, value = $4 WHERE key = $1 AND version = $5",
            key, value, version, token);

    public Task<bool> DeleteAsync(string key, string? version, CancellationToken token) =>
        ChangeAsync(
            "DELETE FROM entries WHERE key = $1 AND ($2 IS NULL OR version = $2)", [StoreKey.Checked(key), version], token);

    public IAsyncEnumerable<string> ListAsync(string prefix, string? after, CancellationToken token) =>
        KeyRanges.ListAsync(prefix, after, (from, below, count) => QueryAsync(
            "SELECT key FROM entries WHERE key >= $1 AND key < $2 ORDER BY key LIMIT $3",
            [from, below, count],
            row => row.GetString(0),
            token));

    public async Task ScrubAsync()
    {
        if (!await TranslateAsync(writer.RebuildAsync()))
        {
            throw new StoreUnavailableException(
                "The change is made, but a reader of the state file, such as a backup, keeps its old pages. Try again.");
        }
    }

    /// <summary>The writer closes last, and so folds the log into the database file.</summary>
    public void Dispose()
    {
        using (var reader = new SqliteConnection(reading))
        {
            SqliteConnection.ClearPool(reader);
        }

        writer.Dispose();
        folder.Dispose();
    }

    private static long Checksum(byte[] value) => (long)XxHash3.HashToUInt64(value);

    private async Task<string?> PutAsync(string sql, string key, byte[] value, string? expected, CancellationToken token)
    {
        string version = Guid.NewGuid().ToString("N");
        return await ChangeAsync(sql, [StoreKey.Checked(key), version, Checksum(value), value, expected], token)
            ? version
            : null;
    }

    private Task<bool> ChangeAsync(string sql, object?[] values, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        return TranslateAsync(writer.ExecuteAsync(sql, values));
    }

    /// <summary>SQLite's calls block, so they leave the grain's scheduler.</summary>
    private Task<List<T>> QueryAsync<T>(
        string sql, object?[] values, Func<SqliteDataReader, T> read, CancellationToken token) =>
        TranslateAsync(Task.Run(
            () =>
            {
                using var connection = new SqliteConnection(reading);
                connection.Open();
                using var command = connection.Command(sql, values);
                using var rows = command.ExecuteReader();
                var found = new List<T>();
                while (rows.Read())
                {
                    found.Add(read(rows));
                }

                return found;
            },
            token));

    private async Task<T> TranslateAsync<T>(Task<T> operation)
    {
        try
        {
            return await operation;
        }
        catch (SqliteException error) when (error.SqliteErrorCode is SqliteCorrupt or SqliteNotADatabase)
        {
            throw new DamagedStateException($"{folder.Database} is damaged. Stop the server and restore it from a backup.");
        }
        catch (SqliteException error)
        {
            throw new StoreUnavailableException($"The state file cannot be used: {error.Message}");
        }
    }
}
