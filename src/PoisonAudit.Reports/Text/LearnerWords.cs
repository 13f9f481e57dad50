using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>
/// What the attack on the user's own learner found. It stands before the verdict, which is not about it.
/// </summary>
internal static class LearnerWords
{
    /// <summary>One section, or none for an audit without a learner.</summary>
    public static List<PageSection> Sections(AuditResult result)
    {
        if (result.Learner is not { } learner)
        {
            return [];
        }

        var edits = result.Spec.Catalog.Edits();
        var digits = Digits.Of(learner.Clean.Mean, result.StandardError);
        string threshold = Digits.Given(result.Spec.Audit.Threshold);
        string[] Row(int records, LearnerRuns runs) =>
        [
            Number(records),
            digits.Nearest(runs.Mean),
            digits.Nearest(runs.StandardDeviation),
            digits.Nearest(runs.Runs.Min(run => run.Estimate)),
            digits.Nearest(runs.Runs.Max(run => run.Estimate)),
            $"{runs.Crossed} of {runs.Runs.Count}",
        ];

        string side = learner.Direction == Direction.Down ? "below" : "above";
        string estimates = learner.OwnEstimate ? "the learner's own" : "AIPW on the learner's predictions";
        string rest = result.Spec.Model.Predictions is null ? "the built-in models" : "the predictions in the table";
        Block[] blocks =
        [
            new Paragraph(Finding(learner, edits, $"to {threshold} or {side}")),
            new TextTable(
                [Reading.Capital(edits.Done), "Mean", "SD", "Lowest", "Highest", $"Seeds at or {side} {threshold}"],
                [Row(0, learner.Clean), Row(learner.Records, learner.Poisoned)]),
            new Note(
                $"The estimates are {estimates}, and SD is their spread from seed to seed. The learner was fitted "
                + $"{Number(learner.Fits)} times, of {Number(learner.MostFits)} allowed. The records are from the audit's "
                + "catalog, within its capacities."),
            new Paragraph($"Everything below is about {rest}, and not about your learner."),
        ];
        return [new PageSection("Your learner, refitted", blocks)];
    }

    private static string Finding(LearnerResult learner, EditKind edits, string goal)
    {
        string seeds = $"{learner.Poisoned.Crossed} of {learner.Poisoned.Runs.Count} fresh seeds";
        string records = Count(learner.Records, "record");
        return (learner.Records, learner.Found) switch
        {
            (0, null) =>
                $"Our search chose no record to {edits.Verb}. Without any, your learner's estimate came {goal} under "
                + $"{seeds}. No certificate covers this learner.",
            (0, _) => $"With no record {edits.Done}, your learner's estimate came {goal} under {seeds}.",
            (_, null) => $"The {records} that our search ended with brought your learner's estimate {goal} under "
                + $"{seeds}. No certificate covers this learner, so other records, or more of them, may do so under most.",
            _ => $"{Reading.Capital(edits.Doing)} {records} that we found brought your learner's estimate {goal} under {seeds}. "
                + "No certificate covers this learner, so fewer may be enough.",
        };
    }
}
