using System.Text;

namespace PoisonAudit.Cli.Learners;

/// <summary>The end of what a process prints, however much that is.</summary>
internal sealed class OutputTail
{
    private const int MostCharacters = 4000;
    private const int MostLines = 20;

    private readonly StringBuilder text = new();

    public async Task FollowAsync(StreamReader stream)
    {
        char[] buffer = new char[MostCharacters];
        int read = await stream.ReadAsync(buffer);
        while (read > 0)
        {
            lock (text)
            {
                text.Append(buffer, 0, read);
                text.Remove(0, Math.Max(0, text.Length - MostCharacters));
            }

            read = await stream.ReadAsync(buffer);
        }
    }

    /// <summary>Each marked as the learner's own words.</summary>
    public string[] Lines()
    {
        lock (text)
        {
            string[] lines = text.ToString().Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries);
            return [.. lines.TakeLast(MostLines).Select(line => $"learner> {line}")];
        }
    }
}
