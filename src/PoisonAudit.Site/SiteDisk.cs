using PoisonAudit.Core.Results;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Reports.Csv;

namespace PoisonAudit.Site;

/// <summary>The files beside a site's store. Failing to write one is an outage, as it is for the store.</summary>
internal static class SiteDisk
{
    public static void Write(string path, Action write)
    {
        try
        {
            write();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            // The last is how .NET reports a file that may grow no further.
            throw new StoreUnavailableException($"{path} cannot be written. Check its disk. ({error.Message})");
        }
    }

    /// <summary>Makes a file for its owner alone, whole or not at all. One that is already there stays as it is.</summary>
    public static void CreateOnce(string folder, string name, byte[] content)
    {
        const UnixFileMode Own = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, BufferSize = 0 };
        if (OperatingSystem.IsWindows())
        {
            Directory.CreateDirectory(folder);
        }
        else
        {
            Directory.CreateDirectory(folder, Own | UnixFileMode.UserExecute);
            options.UnixCreateMode = Own;
        }

        string path = Path.Combine(folder, name), draft = Path.Combine(folder, $"{Guid.NewGuid():N}.tmp");
        try
        {
            using (var file = new FileStream(draft, options))
            {
                file.Write(content);
                file.Flush(flushToDisk: true);
            }

            File.Move(draft, path, overwrite: false);
        }
        catch (IOException) when (File.Exists(path))
        {
            // Another process was first.
        }
        finally
        {
            File.Delete(draft);
        }
    }

    public static void WriteChosen(string state, string audit, Selection chosen)
    {
        string folder = Path.Combine(state, "audits", audit), path = Path.Combine(folder, "selected.csv");
        byte[] table = ResultTables.Selected(chosen);
        Write(path, () =>
        {
            string draft = Path.Combine(Directory.CreateDirectory(folder).FullName, $"{Guid.NewGuid():N}.tmp");
            try
            {
                using (var file = new FileStream(draft, FileMode.CreateNew, FileAccess.Write, FileShare.None, 0))
                {
                    file.Write(table);
                    file.Flush(flushToDisk: true);
                }

                File.Move(draft, path, overwrite: true);
            }
            finally
            {
                File.Delete(draft);
            }
        });
    }
}
