namespace PoisonAudit.Cli.Tests.Promises;

/// <summary>What users rely on, as text in the Snapshots folder. See <c>docs/compatibility.md</c>.</summary>
internal static class Snapshot
{
    private const string Refresh = "POISONAUDIT_REFRESH_SNAPSHOTS";

    public static void Match(string name, IEnumerable<string> lines)
    {
        string path = Path.Combine(
            Prerequisites.Checkout, "tests", "PoisonAudit.Cli.Tests", "Promises", "Snapshots", name);
        string[] now = [.. ChoiceLines.Keeping(File.Exists(path) ? File.ReadLines(path) : [], lines)];
        if (Environment.GetEnvironmentVariable(Refresh) == "1")
        {
            File.WriteAllText(path, string.Join('\n', now) + '\n');
        }

        string[] promised = File.ReadAllLines(path);
        var changes = promised.Except(now).Take(20).Select(line => $"- {line}")
            .Concat(now.Except(promised).Take(20).Select(line => $"+ {line}"));
        Assert.True(
            promised.SequenceEqual(now),
            $"{name} has changed. If that is meant, run again with {Refresh}=1 and review the file's diff.\n"
            + string.Join('\n', changes));
    }
}
