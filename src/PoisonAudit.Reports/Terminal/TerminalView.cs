using PoisonAudit.Core.Results;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Terminal;

/// <summary>
/// An audit as the terminal shows it: the verdict, then the tables. It needs only what <c>result.json</c> holds.
/// </summary>
internal static class TerminalView
{
    private const int ListedSources = 3;

    public static string Of(AuditResult result, bool styled)
    {
        var reading = new Reading(result);
        var verdict = Verdict.Of(reading);
        var page = new TerminalPage(styled);
        page.Heading(verdict.Headline);
        foreach (string text in verdict.Details.Concat(verdict.Safeguards))
        {
            page.Add(new Paragraph(text));
        }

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
            Tables.Overlap(reading),
            Exposure.Of(reading, reading.Sides[0])?.Table(ListedSources),
            .. SafeguardWords.Sections(reading),
        ];
        foreach (var section in sections.OfType<PageSection>())
        {
            page.Add(section);
        }

        page.Add(new Note(Verdict.Scope));
        return page.ToString();
    }
}
