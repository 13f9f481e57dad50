using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>The lead of the verdict toward the threshold: its sentence, its table, and what qualifies them.</summary>
internal sealed class DecisionWords(Reading reading, DirectionResult findings)
{
    private readonly CriticalBudget critical = findings.Critical.Threshold;
    private readonly Claim claim = Claim.OnEstimate(reading);
    private readonly Finding[] onEstimate = Finding.OnEstimate(reading, findings);
    private readonly Finding? onSignificance = Finding.OnSignificance(reading, findings);

    /// <summary>Whether any count comes from refitting.</summary>
    public bool Refitted => onEstimate.Length > 0;

    public string Headline() =>
        Refitted ? claim.Sentence(onEstimate)
        : critical.Exact.Analysed ? FixedPipeline()
        : Undecided();

    /// <summary>The same sentence on significance, if anything is known of it.</summary>
    public string? Significance() =>
        onSignificance is { Certified: not null } or { Searched: true }
            ? Claim.OnSignificance(reading).Sentence(onSignificance)
            : null;

    public TextTable? Table()
    {
        string[] header =
        [
            "Decision", "Outcomes", "Proved\nto survive", "Fewest found\nto change it",
            "Those, through\nthe whole pipeline",
        ];
        string[][] rows = [.. Rows().Select(row => Cells(row.Claim, row.Finding))];
        return Refitted ? new TextTable(header, rows, Labels: 2).WithoutAbsentColumns() : null;
    }

    /// <summary>What a reader must know before relying on the headline.</summary>
    public IEnumerable<string> Details()
    {
        if (findings.Critical.Interval.Distance == 0)
        {
            yield return $"The 95% interval already includes {reading.Threshold}, before any record is {reading.Edits.Done}.";
        }

        foreach (string text in Refitted ? Gaps().Concat(FailedReplays()) : [NotRefitted()])
        {
            yield return text;
        }
    }

    /// <summary>A sentence for each attack that no longer crosses once the preprocessing sees its records.</summary>
    public IEnumerable<string> FailedReplays()
    {
        foreach (var (decision, finding) in Rows())
        {
            if (finding is { Replay: { Crosses: false } replay, Found: { } found })
            {
                var effect = new EffectEstimate(replay.Estimate, replay.StandardError);
                yield return $"With preprocessing redone, the {Count(found, "record")}{finding.Outcomes.With} no longer "
                    + $"{decision.Change(found, named: true)}: the estimate is {reading.Digits.Nearest(replay.Estimate)} "
                    + $"(95% interval {reading.Interval(effect)}).";
            }
        }
    }

    /// <summary>The exact count, which holds only while nobody refits.</summary>
    public string FixedPipeline()
    {
        string with = reading.Outcomes.With;
        string count = critical.Exact.Records is { } records
            ? $"it takes {Count(records, reading.Record)}{with} to {claim.Change(2, named: true)}"
            : $"no set of {reading.Record}s{with} {claim.Change(1, named: true)}";
        return $"With the {(reading.Supplied ? "supplied predictions" : "models")} held fixed, which is neither a refit "
            + $"nor a bound on one, {count}, {RecordWords.Terms(reading.Spec)}.";
    }

    private IEnumerable<(Claim Claim, Finding Finding)> Rows()
    {
        foreach (var finding in onEstimate)
        {
            yield return (claim, finding);
        }

        if (onSignificance is not null)
        {
            yield return (Claim.OnSignificance(reading), onSignificance);
        }
    }

    private string[] Cells(Claim decision, Finding finding)
    {
        string proved = finding.Certified switch
        {
            null => critical.Certified is null ? TextTable.Absent : "no proof",
            0 => "none",
            int certified => certified >= reading.MostRecords ? "every set" : Number(certified),
        };
        string found = finding.Found is { } records ? Number(records) : finding.Searched ? "none found" : TextTable.Absent;

        // A result of the first release has neither replays nor significance.
        bool replayed = finding is { Searched: true, Found: not null }
            && !reading.Federated
            && findings.Critical.Significance is not null;
        string replay = finding.Replay switch
        {
            { Crosses: true } => "still change it",
            { Crosses: false } => "no longer do",
            null => replayed ? "no estimate" : TextTable.Absent,
        };
        return [decision.Name, finding.Outcomes.Label, proved, found, replay];
    }

    /// <summary>Why the bracket is open or wide.</summary>
    private IEnumerable<string> Gaps()
    {
        var own = onEstimate[0];
        if (critical.Weakness is { } weakness)
        {
            yield return Weak(weakness);
        }
        else if (own is { Certified: 0, Found: not 1 })
        {
            yield return $"The certificate is too loose to protect the decision. {reading.Remedies()}";
        }
        else if (own is { Certified: null, Found: null })
        {
            yield return "Nothing is proved: the certificate did not run.";
        }
        else if (own is { Certified: null, Found: > 1 })
        {
            yield return "Fewer records may be enough: the certificate did not run.";
        }
        else if (own is { Found: null, Searched: false } && own.Certified < reading.MostRecords)
        {
            yield return "The search did not run, so the audit does not say how many records would change the decision "
                + "after refitting.";
        }

        if (critical.AnyOutcome is null && reading.HasTypicalOutcomes)
        {
            yield return "Outcomes beyond the typical ones were not examined, and fewer such records may be enough.";
        }
    }

    private string Weak(Weakness weakness)
    {
        List<string> sentences = ["The certificate falls well short of the search."];
        if (weakness.Rows.Count > 0)
        {
            string rows = $"{(weakness.Rows.Count == 1 ? "row" : "rows")} {List(weakness.Rows.Select(row => Number(row)))}";
            string table = reading.Spec.Catalog.Kind == CatalogKind.File ? "the catalog's file or the data" : "the data";
            sentences.Add($"The proof is loosest on the inverse weights of {rows} of {table}.");
        }

        if (weakness.Categories.Count > 0)
        {
            sentences.Add($"Rare categories may loosen it: {List(weakness.Categories)}.");
        }

        sentences.Add(reading.Remedies(rareCategories: weakness.Categories.Count > 0));
        return string.Join(' ', sentences);
    }

    private string NotRefitted() =>
        reading.Supplied
            ? "Your own models were not refitted for this count. After a real refit, the same records may do far less or "
                + "far more, and fewer may be enough. The option --learner searches with real refits of your models."
            : "After refitting, fewer records may be enough: neither the search nor the certificate ran.";

    /// <summary>Without a critical budget, the first-order curve is the best guide that is left.</summary>
    private string Undecided()
    {
        if (findings.FirstOrder is not { } curve)
        {
            return $"No verdict: the analyses that ran do not say how many records would {claim.Change(2, named: true)}.";
        }

        string with = reading.Outcomes.With;
        int records = curve.TakeWhile(movement => movement < critical.Distance).Count();
        string count = records < curve.Count
            ? $"{Count(records, reading.Record)}{with} {claim.Change(records, named: true)}"
            : $"no set of up to {Count(curve.Count - 1, reading.Record)}{with} {claim.Change(1, named: true)}";
        return $"A first-order prediction, which is no bound, is that {count}, {RecordWords.Terms(reading.Spec)}.";
    }
}
