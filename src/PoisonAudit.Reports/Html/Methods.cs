using PoisonAudit.Core.Threats;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Html;

/// <summary>A paragraph for a manuscript. It describes only the analyses that ran.</summary>
internal static class Methods
{
    public static string Paragraph(Reading reading, Verdict verdict)
    {
        string[] sentences =
        [
            $"Using PoisonAudit {reading.Result.ToolVersion} and the method of Kim (Data-Poisoning Audits for "
                + $"Causal Effect Estimation){Extended(reading)}, we audited how far {reading.Record}s could move the estimated effect of "
                + $"{reading.Contrast}.",
            .. Estimation(reading),
            .. Auditing(reading),
            $"The estimate was {reading.Digits.Nearest(reading.Result.Estimate)} (95% confidence interval "
                + $"{reading.Interval(reading.Effect)}).",
            verdict.Headline,
            .. verdict.Further,
            $"The audit {Verdict.Stance(reading)} and conditional on the catalog and capacities; it does not indicate that any "
                + "record was tampered with.",
        ];
        return string.Join(' ', sentences);
    }

    /// <summary>The paper is about appended records alone.</summary>
    private static string Extended(Reading reading) =>
        reading.Edits == EditKind.Append ? "" : $", which the tool extends to {reading.Record}s";

    private static IEnumerable<string> Estimation(Reading reading)
    {
        var spec = reading.Spec;
        string held = spec.Data.Sites is { } sites ? $" held at {Count(sites.Count, "site")}" : "";
        yield return $"The estimand was {AnalysisWords.Target(spec.Model)}.";
        yield return $"It was estimated from {Count(reading.Result.Rows, "record")}{held} by "
            + $"{AnalysisWords.Estimator(spec)}.";
        if (spec.Model.Predictions is { } columns)
        {
            yield return $"The estimator used {AnalysisWords.Supplied(columns)}.";
        }
        else
        {
            yield return $"The propensity was modelled by {AnalysisWords.Propensity(spec)}.";
            yield return $"The outcome was modelled by {AnalysisWords.Outcome(spec)}.";
            yield return $"The models were fitted with {AnalysisWords.Shrinkage(spec.Model)}.";
        }

        yield return $"We report {AnalysisWords.Uncertainty(reading)}.";
    }

    private static IEnumerable<string> Auditing(Reading reading)
    {
        var spec = reading.Spec;
        yield return $"The catalog of {Count(reading.Result.Candidates, "candidate record")} comprised "
            + $"{RecordWords.Catalog(spec)}.";
        yield return $"An attack could {reading.Edits.Verb} {RecordWords.Capacities(spec.Capacities)}.";
        yield return $"We examined budgets of {Declarations.Budgets(reading)} records, {Declarations.Directions(reading)}, "
            + $"against a decision threshold of {reading.Threshold}.";

        string[] papers = Ran(
            reading,
            (Measure.Exact, "the exact worst case with the fitted models held fixed"),
            (Measure.FirstOrder, "a first-order prediction of the movement after refitting"),
            (Measure.Refit, $"the movement after {reading.Edits.Doing} the records of largest total influence and refitting"),
            (Measure.Lipschitz, "Kim's finite-budget bound"));
        if (papers.Length > 0)
        {
            yield return $"We computed {List(papers)}.";
        }

        string[] ours = Ran(
            reading,
            (Measure.Search, "from below by an adaptive search over refitted attacks"),
            (Measure.Certificate, "from above by a certificate that covers every set of candidates within the capacities"));
        if (ours.Length > 0)
        {
            yield return $"The worst case after refitting, with preprocessing frozen, was bounded {List(ours)}, by "
                + "PoisonAudit's own extension of that method.";
        }

        if (reading.Threat?.Critical.Threshold.AnyOutcome is not null && reading.HasTypicalOutcomes)
        {
            yield return "The fewest records that change the decision were also sought with the most extreme "
                + "outcomes allowed.";
        }
    }

    private static string[] Ran(Reading reading, params (Measure Measure, string Phrase)[] analyses) =>
        [.. analyses.Where(analysis => reading.Ran(analysis.Measure)).Select(analysis => analysis.Phrase)];
}
