using PoisonAudit.Core.Results;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Terminal;

/// <summary>
/// An audit as the terminal shows it: the verdict, then the tables. It needs only what <c>result.json</c> holds.
/// </summary>
internal static class TerminalView
{
    private const int ListedSources = 3;
    private const int ListedFeatures = 8;
    private const int ListedLeftOut = 16;

    public static string Of(AuditResult result, bool styled)
    {
        var reading = new Reading(result);
        var verdict = Verdict.Of(reading);
        var page = new TerminalPage(styled);
        LearnerWords.Sections(result).ForEach(page.Add);
        AddVerdict(page, verdict);
        page.Add(new PageSection(AnalysisWords.Title, [new TermList([.. AnalysisWords.Terms(reading)])]));
        foreach (var side in reading.Sides)
        {
            page.Add(Tables.Movement(reading, side));
        }

        foreach (var note in Tables.MovementNotes(reading))
        {
            page.Add(note);
        }

        PageSection?[] sections =
        [
            Tables.Range(reading),
            LookingBack.Table(reading),
            LookingBack.LeftOut(reading, ListedLeftOut),
            BalanceTable.Of(reading, ListedFeatures),
            Tables.Overlap(reading),
            Exposure.Of(reading, reading.Sides[0])?.Table(ListedSources),
            .. SafeguardWords.Sections(reading),
        ];
        foreach (var section in sections.OfType<PageSection>())
        {
            page.Add(section);
        }

        page.Add(new Note(verdict.Scope));
        return page.ToString();
    }

    private static void AddVerdict(TerminalPage page, Verdict verdict)
    {
        page.Heading(verdict.Headline);
        if (verdict.Table is { } table)
        {
            page.Add(table);
        }

        foreach (string text in verdict.Cautions.Concat(verdict.Details).Concat(verdict.Safeguards))
        {
            page.Add(new Paragraph(text));
        }

        if (verdict.Notes.Count > 0)
        {
            page.Add(new PageSection(Verdict.NotesTitle, [new TermList(verdict.Notes)]));
        }
    }
}
