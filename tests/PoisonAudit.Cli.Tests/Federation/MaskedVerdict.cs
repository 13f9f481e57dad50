using System.Globalization;
using System.Text.Json.Nodes;

namespace PoisonAudit.Cli.Tests.Federation;

/// <summary>What a masked audit promises, against a pooled audit of the same catalog.</summary>
internal static class MaskedVerdict
{
    /// <summary>The estimate to 1e-8, the search within 5% and the certificate within 10%, in 1,000 round trips.</summary>
    public static void AssertPooled(JsonNode pooled, string resultFolder)
    {
        var masked = JsonNode.Parse(File.ReadAllText(Path.Combine(resultFolder, "result.json")))!;
        Assert.All(["estimate", "standard_error"], key => Close.To((double)pooled[key]!, (double?)masked[key], 1e-8, key));
        var (expected, actual) = (pooled["directions"]!["down"]!, masked["directions"]!["down"]!);
        foreach (var (left, right) in expected["budgets"]!.AsArray().Zip(actual["budgets"]!.AsArray()))
        {
            Within(1e-8, left!["exact"], right!["exact"]);
            Within(0.05, left["search"], right["search"]);
            Within(0.10, left["certificate"], right["certificate"]);
        }

        foreach (string decision in new[] { "threshold", "significance" })
        {
            var (left, right) = (expected["critical"]![decision]!, actual["critical"]![decision]!);
            Within(0.10, left["certified"], right["certified"]);
            if (left["search"] is { } found)
            {
                Within(0.05, found, right["search"]);
            }
        }

        foreach (var (index, cap) in (pooled["safeguards"]?["caps"]!["candidates"]!.AsArray() ?? []).Index())
        {
            Within(0.10, cap!["certificate"], masked["safeguards"]!["caps"]!["candidates"]![index]!["certificate"]);
        }

        Assert.All(File.ReadLines(Path.Combine(resultFolder, "sites.csv")).Skip(1), site =>
            Assert.InRange(int.Parse(site.Split(',')[4], CultureInfo.InvariantCulture), 1, 1000));
    }

    private static void Within(double share, JsonNode? pooled, JsonNode? masked)
    {
        var (expected, actual) = ((double?)pooled, (double?)masked);
        Assert.True(
            Math.Abs((actual - expected) / expected ?? double.PositiveInfinity) <= share,
            $"{pooled?.GetPath()}: pooled {expected}, masked {actual}");
    }
}
