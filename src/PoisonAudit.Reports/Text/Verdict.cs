using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>
/// The audit's conclusion in plain words. Each sentence rests on an analysis that ran, and claims no more.
/// </summary>
/// <param name="Headline">Whether the decision survives, and against which records, in one sentence.</param>
internal sealed record Verdict(string Headline)
{
    public const string NotesTitle = "Behind the counts";

    public string TableTitle { get; private init; } = "";

    /// <summary>What the audit does not say.</summary>
    public string Scope { get; private init; } = "";

    /// <summary>The proved and the found counts, if anything was refitted.</summary>
    public TextTable? Table { get; private init; }

    /// <summary>What in the data or the analysis may change the conclusion.</summary>
    public IReadOnlyList<string> Cautions { get; private init; } = [];

    /// <summary>The estimate, and what qualifies the headline.</summary>
    public IReadOnlyList<string> Details { get; private init; } = [];

    /// <summary>One conclusion for each safeguard that the spec asked about.</summary>
    public IReadOnlyList<string> Safeguards { get; private init; } = [];

    /// <summary>The small print.</summary>
    public IReadOnlyList<Term> Notes { get; private init; } = [];

    /// <summary>What a manuscript should say after the headline: on significance, and on replays that fell short.</summary>
    public IReadOnlyList<string> Further { get; private init; } = [];

    public static Verdict Of(AuditResult result) => Of(new Reading(result));

    public static Verdict Of(Reading reading)
    {
        var verdict = OnDecision(reading);
        string[] lookingBack = LookingBack.Sentence(reading) is { } sentence ? [sentence] : [];
        return verdict with
        {
            TableTitle = $"{Reading.Capital(reading.Record)}s against the decision, after refitting",
            Scope = $"The audit {Stance(reading)}: it does not say that any record was tampered with. It holds only for the "
                + "records that it names, within the declared capacities.",
            Cautions = [.. (reading.Result.Cautions ?? []).Select(caution => $"Caution: {caution}")],
            Details = [Estimate(reading), .. verdict.Details, .. lookingBack],
            Further = [.. verdict.Further, .. lookingBack],
            Safeguards = [.. SafeguardWords.Conclusions(reading)],
        };
    }

    /// <summary>Removals also ask what the estimate was before, so an audit of them is not only prospective.</summary>
    public static string Stance(Reading reading) =>
        reading.Edits == EditKind.Remove ? "is hypothetical" : "is prospective";

    private static Verdict OnDecision(Reading reading)
    {
        if (reading.Result.Estimate == reading.Spec.Audit.Threshold)
        {
            return new(
                $"The estimate lies exactly at the threshold, {reading.Threshold}, so there is no decision to protect.");
        }

        if (reading.Threat is not { } findings)
        {
            string side = reading.Toward == Direction.Down ? "below" : "above";
            return new($"The decision was not audited: the threshold, {reading.Threshold}, lies {side} the estimate, and "
                + $"{Reading.Adjective(reading.Toward)} movement was not examined.")
            {
                Details = [$"To audit it, add {reading.Toward.Key()} to audit.directions."],
            };
        }

        if (findings.MostRecords == 0)
        {
            return new($"The capacities allow no {reading.Record}, so the estimate cannot move.");
        }

        var words = new DecisionWords(reading, findings);
        return new(words.Headline())
        {
            Table = words.Table(),
            Details = [.. words.Details()],
            Notes = [.. CountNotes.Of(reading, findings, words)],
            Further = [.. words.FailedReplays().Prepend(words.Significance()).OfType<string>()],
        };
    }

    private static string Estimate(Reading reading)
    {
        var (result, digits) = (reading.Result, reading.Digits);
        string text = $"The estimated {AnalysisWords.Effect(reading)} is {digits.Nearest(result.Estimate)} (standard error "
            + $"{digits.Nearest(result.StandardError)}, 95% interval {reading.Interval(reading.Effect)}), "
            + $"from {Count(result.Rows, "row")}.";
        return result.Uncapped is { } uncapped && reading.Spec.Model.WeightCap is { } cap
            ? $"{text} Inverse weights are capped at {Digits.Given(cap)}; without the cap it is "
                + $"{digits.Nearest(uncapped.Estimate)} (standard error {digits.Nearest(uncapped.StandardError)})."
            : text;
    }
}
