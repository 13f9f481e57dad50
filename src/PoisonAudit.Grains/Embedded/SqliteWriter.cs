using System.Collections.Concurrent;
using Microsoft.Data.Sqlite;

namespace PoisonAudit.Grains.Embedded;

/// <summary>
/// The database's only writer. Statements that arrive during one commit share the next, so concurrent callers share
/// the cost of a sync, and none hears back before its own statement is on disk.
/// </summary>
internal sealed class SqliteWriter : IDisposable
{
    private const int MaxStatementsPerCommit = 256;
    private const string Vacuum = "VACUUM";

    /// <summary>
    /// How often a rebuild asks for its checkpoint, which waits a tenth of a second for readers each time.
    /// </summary>
    private const int CheckpointAttempts = 30;

    /// <summary>Deletions come in bursts, which share one checkpoint.</summary>
    private static readonly TimeSpan ScrubDelay = TimeSpan.FromSeconds(1);

    private readonly BlockingCollection<Statement> waiting = [];
    private readonly SqliteConnection connection;
    private readonly Thread thread;

    /// <summary>By <see cref="Environment.TickCount64"/>, while the log may hold deleted data.</summary>
    private long? scrubDue;

    public SqliteWriter(string database)
    {
        // A crash may have come between a deletion and its checkpoint.
        scrubDue = new FileInfo(database + "-wal") is { Exists: true, Length: > 0 } ? NextScrub() : null;
        connection = new SqliteConnection(StateFolder.ConnectionString(database, SqliteOpenMode.ReadWrite, false));
        connection.Open();

        // In WAL mode only FULL syncs the log at every commit. fullfsync makes that sync real on macOS.
        connection.Scalar("PRAGMA journal_mode = WAL");
        connection.Scalar("PRAGMA synchronous = FULL");
        connection.Scalar("PRAGMA fullfsync = ON");
        connection.Scalar("PRAGMA secure_delete = ON");
        connection.Scalar("PRAGMA busy_timeout = 100");
        connection.Scalar($"PRAGMA journal_size_limit = {64 << 20}");
        thread = new Thread(Run) { IsBackground = true, Name = "SQLite writer" };
        thread.Start();
    }

    /// <returns>Whether the statement changed a row.</returns>
    public Task<bool> ExecuteAsync(string sql, params object?[] values)
    {
        var statement = new Statement(sql, values, new(TaskCreationOptions.RunContinuationsAsynchronously));
        waiting.Add(statement);
        return statement.Changed.Task;
    }

    /// <summary>
    /// Writes the whole file anew from its live rows. Zeroing what is deleted does not reach the stale copies that moving
    /// a row between pages can leave in their unused space.
    /// </summary>
    /// <returns>Whether the log could then be emptied.</returns>
    public Task<bool> RebuildAsync() => ExecuteAsync(Vacuum);

    public void Dispose()
    {
        waiting.CompleteAdding();
        thread.Join();
        connection.Dispose();
        waiting.Dispose();
    }

    private void Run()
    {
        while (!waiting.IsCompleted)
        {
            if (waiting.TryTake(out var first, scrubDue is null ? Timeout.InfiniteTimeSpan : ScrubDelay))
            {
                List<Statement> batch = [first];
                while (batch.Count < MaxStatementsPerCommit && waiting.TryTake(out var next))
                {
                    batch.Add(next);
                }

                Commit(batch.FindAll(statement => statement.Sql != Vacuum));
                Rebuild(batch.FindAll(statement => statement.Sql == Vacuum));
            }

            if (scrubDue <= Environment.TickCount64)
            {
                scrubDue = TryScrub() ? null : NextScrub();
            }
        }
    }

    private static long NextScrub() => Environment.TickCount64 + (long)ScrubDelay.TotalMilliseconds;

    /// <summary>
    /// A deletion zeroes the value's pages, but only in the log, which also holds their earlier copies. This writes the
    /// zeros into the file, and cuts the log to nothing. A long reader, such as a backup, or a full disk puts it off.
    /// </summary>
    private bool TryScrub()
    {
        try
        {
            return connection.Scalar("PRAGMA wal_checkpoint(TRUNCATE)") is 0L;
        }
        catch (SqliteException)
        {
            return false;
        }
    }

    private void Rebuild(List<Statement> requests)
    {
        if (requests.Count == 0)
        {
            return;
        }

        try
        {
            connection.Scalar(Vacuum);
            bool emptied = Enumerable.Range(0, CheckpointAttempts).Any(_ => TryScrub());
            scrubDue = emptied ? null : NextScrub();
            requests.ForEach(request => request.Changed.SetResult(emptied));
        }
        catch (SqliteException error)
        {
            requests.ForEach(request => request.Changed.SetException(error));
        }
    }

    private void Commit(List<Statement> batch)
    {
        if (batch.Count == 0)
        {
            return;
        }

        try
        {
            using var transaction = connection.BeginTransaction();
            bool[] changed = [.. batch.Select(Execute)];
            transaction.Commit();
            for (int i = 0; i < batch.Count; i++)
            {
                batch[i].Changed.SetResult(changed[i]);
            }
        }
        catch (Exception) when (batch.Count > 1)
        {
            // One statement's failure, such as a value that does not fit on the disk, is not the others'.
            batch.ForEach(statement => Commit([statement]));
        }
        catch (Exception error)
        {
            batch[0].Changed.SetException(error);
        }
    }

    private bool Execute(Statement statement)
    {
        using var command = connection.Command(statement.Sql, statement.Values);
        bool changed = command.ExecuteNonQuery() > 0;
        if (changed && statement.Sql.StartsWith("DELETE", StringComparison.Ordinal))
        {
            scrubDue ??= NextScrub();
        }

        return changed;
    }

    private sealed record Statement(string Sql, object?[] Values, TaskCompletionSource<bool> Changed);
}
