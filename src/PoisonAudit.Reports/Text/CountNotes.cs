using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>What lies behind the verdict's counts, and the lesser counts that hold something fixed.</summary>
internal static class CountNotes
{
    public static IEnumerable<Term> Of(Reading reading, DirectionResult findings, DecisionWords words)
    {
        yield return new("Records", Records(reading, findings));
        if (words.Refitted)
        {
            yield return new("Preprocessing", Preprocessing(reading, findings));
        }

        if (findings.Critical.Significance is { Distance: > 0 } significance)
        {
            yield return new("Significance", Significance(reading, significance, findings.Critical.Threshold));
        }

        if (words.Refitted && findings.Critical.Threshold.Exact.Analysed)
        {
            yield return new("Fixed models", words.FixedPipeline());
        }

        if (Margin(reading, findings.Critical.Interval) is { } margin)
        {
            yield return new("Fixed margin", margin);
        }
    }

    private static string Records(Reading reading, DirectionResult findings)
    {
        string text = $"The catalog holds {RecordWords.Catalog(reading.Spec)}. The capacities allow "
            + $"{RecordWords.Capacities(reading.Spec.Capacities)}."
            + (reading.Spec.Catalog.Kind == CatalogKind.Synthetic ? $" {SyntheticWords.Limit}" : "");
        return findings.Critical.Threshold.Certified >= reading.MostRecords
            ? $"{text} No set then has more than {Count(reading.MostRecords, "record")}."
            : text;
    }

    private static string Preprocessing(Reading reading, DirectionResult findings)
    {
        const string Frozen = "Every count keeps the scaling, centring and outcome range of the original rows.";
        var critical = findings.Critical;
        if (reading.Federated)
        {
            return $"{Frozen} The attacks were not put through the whole pipeline, since the rows stay at the sites.";
        }

        var replay = critical.Threshold.Replay ?? critical.Threshold.AnyOutcome?.Replay ?? critical.Significance?.Replay;
        return replay is null
            ? Frozen
            : $"{Frozen} Each attack in the verdict was also made on the table, which was then analysed from the start.";
    }

    private static string Significance(Reading reading, CriticalBudget significance, CriticalBudget threshold)
    {
        List<string> sentences =
            [$"Whether the refitted 95% interval, with its own standard error, excludes {reading.Threshold}."];
        if (significance is { Search.Records: { } found, AfterSearch: { } after })
        {
            sentences.Add($"With the {Count(found, "record")} found, it is {reading.Interval(after)}.");
        }

        if (significance.Certified is null && threshold.Certified is not null)
        {
            bool isScore = reading.Spec is { Model.StandardError: StandardErrorKind.Score, Data.Cluster: null };
            sentences.Add(isScore
                ? "It has no proof, and a warning says why."
                : "It has no proof, since ours does not cover a sandwich or a clustered standard error.");
        }

        if (reading.HasTypicalOutcomes)
        {
            sentences.Add(
                "Fewer records may be enough with outcomes beyond the typical ones: catalog.outcomes: any audits those.");
        }

        return string.Join(' ', sentences);
    }

    /// <summary>
    /// The released "interval" counts. They are about the estimate alone, and must not read as significance.
    /// </summary>
    private static string? Margin(Reading reading, CriticalBudget margin)
    {
        string with = reading.Outcomes.With;
        List<string> counts = [];
        if (margin.Certified is > 0 and int certified)
        {
            counts.Add(certified >= reading.MostRecords
                ? "after refitting, no set moves it so far"
                : $"after refitting, it takes more than {Number(certified)}");
        }

        if (margin.Search.Records is { } found)
        {
            counts.Add($"a refit with {Number(found)} moved it so far");
        }

        if (margin.Exact.Analysed)
        {
            counts.Add(margin.Exact.Records is { } records
                ? $"with the models fixed, it takes {Number(records)}"
                : "with the models fixed, no set does");
        }

        return margin.Distance == 0 || counts.Count == 0
            ? null
            : $"This is not significance, since {reading.Record}s change the standard error too. With that error held "
                + $"{(reading.IsRatio ? "at its present share of the estimate" : "fixed")}, a movement of "
                + $"{reading.Digits.Nearest(margin.Distance)} brings the estimate within its margin of error of "
                + $"{reading.Threshold}. In catalog records{with}, within the capacities: {string.Join("; ", counts)}.";
    }
}
