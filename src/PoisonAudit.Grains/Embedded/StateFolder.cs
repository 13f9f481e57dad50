using Microsoft.Data.Sqlite;
using PoisonAudit.Core;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Embedded;

/// <summary>An embedded server's folder, held against other processes, with a sound database in it.</summary>
internal sealed class StateFolder : IDisposable
{
    /// <summary>"PAud", in the database's header.</summary>
    private const int ApplicationId = 0x50417564;
    private const int Format = 1;
    private const int SqliteIoError = 10;
    private const int SqliteFull = 13;
    private const int SqliteCannotOpen = 14;

    private readonly FileStream claim;

    /// <exception cref="InputException">The folder is in use, cannot be written, or holds unreadable state.</exception>
    public StateFolder(string path)
    {
        Database = Path.GetFullPath(Path.Combine(path, "state.db"));
        claim = Claim(path);
        try
        {
            if (!File.Exists(Database))
            {
                Create();
            }

            Check();
        }
        catch
        {
            claim.Dispose();
            throw;
        }
    }

    public string Database { get; }

    public static string ConnectionString(string file, SqliteOpenMode mode, bool pooled) =>
        new SqliteConnectionStringBuilder { DataSource = file, Mode = mode, Pooling = pooled }.ToString();

    public void Dispose() => claim.Dispose();

    /// <summary>The operating system drops the lock when its process dies, so a crash leaves nothing to clean.</summary>
    private static FileStream Claim(string path)
    {
        string file = Path.Combine(path, "lock");
        try
        {
            if (OperatingSystem.IsWindows())
            {
                Directory.CreateDirectory(path);
            }
            else
            {
                Directory.CreateDirectory(path, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
            }

            return new FileStream(file, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException(
                error is IOException && File.Exists(file)
                    ? $"Another server is using the state folder {path}, or it cannot be locked. Stop that server, or "
                      + $"give another folder with --state. ({error.Message})"
                    : $"The state folder {path} cannot be written. Give another with --state. ({error.Message})");
        }
    }

    /// <summary>Builds the database under another name, so that one under the real name is always complete.</summary>
    private void Create()
    {
        if (new FileInfo(Database + "-wal") is { Exists: true, Length: > 0 })
        {
            throw Unreadable("is missing, though its write-ahead log is there");
        }

        string draft = Database + ".new";
        File.Delete(draft);
        File.Delete(draft + "-journal");
        try
        {
            using var connection = new SqliteConnection(ConnectionString(draft, SqliteOpenMode.ReadWriteCreate, false));
            connection.Open();
            connection.Scalar($"""
                PRAGMA application_id = {ApplicationId};
                PRAGMA user_version = {Format};
                CREATE TABLE entries (
                    key TEXT PRIMARY KEY, version TEXT NOT NULL, checksum INTEGER NOT NULL, value BLOB NOT NULL);
                PRAGMA journal_mode = WAL;
                """);
        }
        catch (SqliteException error)
        {
            throw new InputException($"{Database} cannot be created. Check the disk. ({error.Message})");
        }

        if (!OperatingSystem.IsWindows())
        {
            File.SetUnixFileMode(draft, UnixFileMode.UserRead | UnixFileMode.UserWrite);
        }

        File.Move(draft, Database);
    }

    /// <summary>Looks through a read-only connection, which never folds the log into the file.</summary>
    private void Check()
    {
        if (WriteAheadLog.IsDamaged(Database + "-wal"))
        {
            throw Unreadable("is damaged", "-wal");
        }

        try
        {
            using var connection = new SqliteConnection(ConnectionString(Database, SqliteOpenMode.ReadOnly, false));
            connection.Open();
            if (connection.Scalar("PRAGMA application_id") is not (long)ApplicationId)
            {
                throw Unreadable("is not a PoisonAudit state file");
            }

            StoredFormat.ThrowIfNewer((long)connection.Scalar("PRAGMA user_version")!, Format, Database);
            if (connection.Scalar("PRAGMA quick_check(1)") is not "ok")
            {
                throw Unreadable("is damaged");
            }
        }
        catch (SqliteException error) when (error.SqliteErrorCode is SqliteIoError or SqliteFull or SqliteCannotOpen)
        {
            // Even a reader must create the log's index. Advice to restore a backup would cost sound data.
            throw new InputException(
                $"{Database} cannot be opened. Check that its disk has room and its folder can be written. "
                + $"({error.Message})");
        }
        catch (SqliteException error)
        {
            throw Unreadable($"is damaged or unreadable ({error.Message.TrimEnd('.')})");
        }
        catch (DamagedStateException error)
        {
            throw new InputException(error.Message);
        }
    }

    private InputException Unreadable(string fault, string suffix = "") =>
        new($"{Database}{suffix} {fault}. It was left as it was. Restore the folder from a backup, or give a new one "
            + "with --state.");
}
