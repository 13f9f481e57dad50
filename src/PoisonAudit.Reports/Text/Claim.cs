using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>
/// The words for one decision, and the one sentence that may say "provably" of it. That sentence carries every
/// condition of the proof, since people quote it alone.
/// </summary>
/// <param name="Reading">The result.</param>
/// <param name="Name">The decision in a table.</param>
/// <param name="Subject">What survives, such as "the sign".</param>
/// <param name="Survives">What the subject does when it is certified, before a number of records.</param>
/// <param name="Unproved">The same when it is not.</param>
/// <param name="Verb">What records do to change the decision, such as "reverse".</param>
/// <param name="Goal">What follows that verb and its object, such as " to 2".</param>
internal sealed record Claim(
    Reading Reading, string Name, string Subject, string Survives, string Unproved, string Verb, string Goal)
{
    private string Record => Reading.Record;

    public static Claim OnEstimate(Reading reading)
    {
        if (reading.IsSign)
        {
            return new(reading, "Sign", "the sign", "provably survives", "is not certified against", "reverse", "");
        }

        string side = $"{(reading.Toward == Direction.Down ? "above" : "below")} {reading.Threshold}";
        return new(
            reading,
            Reading.Capital(side),
            reading.IsRatio ? "the ratio" : "the estimate",
            $"provably stays {side} under",
            $"is not certified to stay {side} under",
            "bring",
            $" to {reading.Threshold}");
    }

    public static Claim OnSignificance(Reading reading) => new(
        reading,
        "Significance",
        $"the refitted 95% interval's exclusion of {reading.Threshold}",
        "provably survives",
        "is not certified against",
        "end",
        "");

    /// <summary>Such as "reverse the sign" or "brings it to 2", for so many records.</summary>
    public string Change(long records, bool named) => $"{Verb}{(records == 1 ? "s" : "")} {(named ? Subject : "it")}{Goal}";

    public string Sentence(params Finding[] findings)
    {
        var clauses = findings.Select((finding, index) => Clause(finding, index == 0 ? null : findings[index - 1]));
        return $"After a refit with preprocessing frozen, {string.Concat(clauses)}, {RecordWords.Terms(Reading.Spec)}.";
    }

    private string Clause(Finding finding, Finding? before)
    {
        bool opens = before is null;
        if (finding.Certified is not { } certified)
        {
            return opens ? Attack(finding, opens) : $", and {Attack(finding, opens)}";
        }

        string verb = certified > 0 ? Survives : Unproved;
        string start = before?.Certified switch
        {
            null => $"{(opens ? "" : ", and ")}{Subject} {verb}",
            > 0 when certified > 0 => " and",
            > 0 => $", but {verb}",
            _ => $", and {verb}",
        };
        return $"{start} {Amount(certified, opens)}{finding.Outcomes.With}{Aside(finding, before)}";
    }

    private string Amount(int certified, bool opens) =>
        certified >= Reading.MostRecords ? $"every set{(opens ? $" of {Record}s" : "")}"
        : certified == 0 ? $"even one{(opens ? $" {Record}" : "")}"
        : certified == 1 ? $"any one{(opens ? $" {Record}" : "")}"
        : $"any {(opens ? Count(certified, Record) : Number(certified))}";

    /// <summary>The search's answer, beside a proof.</summary>
    private string Aside(Finding finding, Finding? before)
    {
        if (finding.Found is { } found)
        {
            return before?.Found is null
                ? $" (we found {Number(found)} that {Change(found, named: false)})"
                : $" (we found {Number(found)})";
        }

        return finding.Searched && finding.Certified < Reading.MostRecords
            ? $" (our search found no set that {Change(1, named: false)}, though one may exist)"
            : "";
    }

    /// <summary>The search's answer, with no proof.</summary>
    private string Attack(Finding finding, bool opens)
    {
        string with = finding.Outcomes.With;
        return finding.Found is { } found
            ? $"we found {(opens ? Count(found, Record) : Number(found))}{with} that {Change(found, named: opens)}"
            : $"our search found no set{(opens ? $" of {Record}s" : "")}{with} that {Change(1, named: opens)} "
                + "(though one may exist)";
    }
}
