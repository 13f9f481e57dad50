using PoisonAudit.Core.Samples;
using PoisonAudit.Data;
using PoisonAudit.Site.Guards;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>The cell rules for weights, clusters and interactions, on a hundred rows in alternate arms.</summary>
public sealed class CellRuleTests
{
    private static readonly Dictionary<string, Func<int, double>> Columns = new()
    {
        ["a"] = row => row % 2,
        ["y"] = row => Math.Sin(row),
        ["x"] = row => Math.Cos(3 * row),
        ["stratum"] = row => row / 2 % 3,
        ["low"] = row => row < 50 ? 1 : 0,
        ["high"] = row => row >= 44 ? 1 : 0,
        ["varied"] = row => 2 + Math.Sin(7 * row),
        ["by_stratum"] = row => 1 + (row / 2 % 3),
        ["by_stratum_but_one"] = row => row == 8 ? 2.5 : 1 + (row / 2 % 3),
        ["equal_but_two"] = row => row is 2 or 4 ? 3 : 1,
        ["one_heavy"] = row => row == 8 ? 200 : 2 + Math.Sin(7 * row),
        ["pairs"] = row => row / 2,
        ["one_pair"] = row => Math.Max(row, 1),
        ["one_apart"] = row => Math.Min(row, 1),
    };

    [Theory]
    [InlineData("weights: varied", null)]
    [InlineData("weights: by_stratum", null)]
    [InlineData("weights: by_stratum_but_one", "sets row 9 apart")]
    [InlineData("weights: equal_but_two", "2 rows with 'equal_but_two' other than 1")]
    [InlineData("weights: one_heavy", "Row 9 has nearly all the weight")]
    [InlineData("cluster: pairs", null)]
    [InlineData("cluster: low", null)]
    [InlineData("cluster: one_pair", "2 rows in clusters of two or more")]
    [InlineData("cluster: one_apart", "2 clusters, the smallest of 1 row")]
    [InlineData("interactions: [[low, x]]", null)]
    [InlineData("interactions: [[low, high]]", "3 rows with 'low × high'")]
    public async Task WhatWouldShowAFewRowsIsRefused(string key, string? detail)
    {
        var table = Columns.Aggregate(
            new Table(), (all, column) => all.Add(column.Key, [.. Enumerable.Range(0, 100).Select(column.Value)]));
        var spec = SpecReader.Parse(
            $"data: {{sites: [north], treatment: a, outcome: y, covariates: [x, stratum, low, high], categorical: [stratum], {key}}}",
            "spec");

        var breaches = await CellRules.BreachesAsync(
            SampleCheck.Run(table, null, spec, "north"), new SitePolicy(), TestContext.Current.CancellationToken);

        Assert.Equal(detail is null, breaches.Count == 0);
        Assert.All(breaches, breach => Assert.Contains(detail!, breach.Detail));
    }
}
