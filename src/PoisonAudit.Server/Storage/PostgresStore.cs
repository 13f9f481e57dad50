using System.Net.Sockets;
using Npgsql;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Storage;

/// <summary>The shared store in PostgreSQL: one row for each key. Disposing it closes the process's connections.</summary>
internal sealed class PostgresStore(NpgsqlDataSource source) : IStore, IDisposable
{
    /// <summary>A value is sent in one piece, so its time-out grows with it: enough for a line of 1 Mbit/s.</summary>
    private const int SlowestBytesPerSecond = 125_000;

    /// <summary>Tells PostgreSQL's outages from its refusals.</summary>
    public static async Task<T> TranslateAsync<T>(Func<Task<T>> call)
    {
        try
        {
            return await call();
        }
        catch (PostgresException error)
        {
            string answer = $"PostgreSQL answered {error.SqlState} ({error.MessageText}).";
            throw error.IsTransient || error.SqlState is PostgresErrorCodes.QueryCanceled
                or PostgresErrorCodes.ReadOnlySqlTransaction
                ? new StoreUnavailableException(answer)
                : new StoreRefusedException($"{answer} Check the database's name, the user, its password and its rights.");
        }
        catch (Exception error) when (error is NpgsqlException { IsTransient: true } or SocketException or TimeoutException)
        {
            throw new StoreUnavailableException($"PostgreSQL did not answer: {error.GetBaseException().Message}");
        }
        catch (NpgsqlException error)
        {
            throw new StoreRefusedException($"No connection could be agreed: {error.GetBaseException().Message}");
        }
    }

    public async Task<StoredValue?> ReadAsync(string key, CancellationToken token)
    {
        var rows = await QueryAsync(
            "SELECT value, version FROM entries WHERE key = $1",
            [StoreKey.Checked(key)],
            row => new StoredValue(row.GetFieldValue<byte[]>(0), row.GetString(1)),
            token);
        return rows.SingleOrDefault();
    }

    public Task WriteAsync(string key, byte[] value, CancellationToken token) =>
        ChangeAsync(
            "INSERT INTO entries VALUES ($1, $2, $3) ON CONFLICT (key) DO UPDATE SET version = $2, value = $3",
            [StoreKey.Checked(key), NewVersion(), value],
            token);

    public async Task<string?> TryWriteAsync(string key, byte[] value, string? version, CancellationToken token)
    {
        string next = NewVersion();
        object[] row = [StoreKey.Checked(key), next, value];
        bool written = version is null
            ? await ChangeAsync("INSERT INTO entries VALUES ($1, $2, $3) ON CONFLICT DO NOTHING", row, token)
            : await ChangeAsync(
                "UPDATE entries SET version = $2, value = $3 WHERE key = $1 AND version = $4", [.. row, version], token);
        return written ? next : null;
    }

    public Task<bool> DeleteAsync(string key, string? version, CancellationToken token) =>
        version is null
            ? ChangeAsync("DELETE FROM entries WHERE key = $1", [StoreKey.Checked(key)], token)
            : ChangeAsync("DELETE FROM entries WHERE key = $1 AND version = $2", [StoreKey.Checked(key), version], token);

    public IAsyncEnumerable<string> ListAsync(string prefix, string? after, CancellationToken token) =>
        KeyRanges.ListAsync(prefix, after, (from, below, count) => QueryAsync(
            "SELECT key FROM entries WHERE key >= $1 AND key < $2 ORDER BY key LIMIT $3",
            [from, below, count],
            row => row.GetString(0),
            token));

    public void Dispose() => source.Dispose();

    private static string NewVersion() => Guid.NewGuid().ToString("N");

    private Task<bool> ChangeAsync(string sql, object[] values, CancellationToken token) => TranslateAsync(async () =>
    {
        token.ThrowIfCancellationRequested();
        await using var command = Command(sql, values);
        if (command.CommandTimeout > 0)
        {
            command.CommandTimeout += values.OfType<byte[]>().Sum(bytes => bytes.Length) / SlowestBytesPerSecond;
        }

        return await command.ExecuteNonQueryAsync(CancellationToken.None) > 0;
    });

    private Task<List<T>> QueryAsync<T>(
        string sql, object[] values, Func<NpgsqlDataReader, T> read, CancellationToken token) => TranslateAsync(async () =>
    {
        await using var command = Command(sql, values);
        await using var rows = await command.ExecuteReaderAsync(token);
        List<T> found = [];
        while (await rows.ReadAsync(token))
        {
            found.Add(read(rows));
        }

        return found;
    });

    private NpgsqlCommand Command(string sql, object[] values)
    {
        var command = source.CreateCommand(sql);
        command.Parameters.AddRange(Array.ConvertAll(values, value => new NpgsqlParameter { Value = value }));
        return command;
    }
}
