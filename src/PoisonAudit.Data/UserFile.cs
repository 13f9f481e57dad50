using PoisonAudit.Core;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data;

/// <summary>Opens a file that a user named, and says plainly why it cannot be read.</summary>
internal static class UserFile
{
    public static T Read<T>(string path, Func<Stream, T> read)
    {
        using var stream = Open(path);
        try
        {
            return read(stream);
        }
        catch (IOException error)
        {
            throw Unreadable(path, error);
        }
    }

    public static T ReadFolder<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException(Wording.Printable($"{path}: the folder cannot be read. {error.Message}"));
        }
    }

    public static FileStream Open(string path)
    {
        try
        {
            // Excel keeps a workbook open for writing while it is on screen.
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw Unreadable(path, error);
        }
    }

    private static InputException Unreadable(string path, Exception error) =>
        new($"{Wording.Printable(path)}: " + error switch
        {
            _ when Directory.Exists(path) => "this is a folder. Name a file in it.",
            FileNotFoundException or DirectoryNotFoundException or ArgumentException =>
                "there is no such file. Check the path: one in a spec is relative to the spec's folder.",
            UnauthorizedAccessException => "you may not read this file. Check its permissions.",
            _ => $"the file cannot be read. {Wording.Printable(error.Message)}",
        });
}
