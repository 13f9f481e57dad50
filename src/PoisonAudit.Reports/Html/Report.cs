using PoisonAudit.Core.Results;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Html;

/// <summary><c>report.html</c>, from top to bottom.</summary>
internal static class Report
{
    private const int ListedSources = 3;
    private const int ListedLeftOut = 100;

    public static string Of(AuditResult result)
    {
        var reading = new Reading(result);
        var verdict = Verdict.Of(reading);
        string subject = $"Effect of {reading.Contrast}";
        var page = new HtmlPage($"Data-poisoning audit: {subject}");
        page.Add("p", "Data-poisoning audit", "kicker");
        page.Add("h1", subject);
        LearnerWords.Sections(result).ForEach(page.Add);
        page.Within("section", "verdict", () => AddVerdict(page, verdict));
        AddBracket(page, reading);
        if (verdict.Notes.Count > 0)
        {
            page.Add("h2", Verdict.NotesTitle);
            page.Terms(verdict.Notes);
        }

        AddAnalysis(page, reading);
        AddMovement(page, reading);
        AddLookingBack(page, reading);
        AddSources(page, reading);
        AddSafeguards(page, reading, verdict);

        page.Add("h2", "Threat model");
        page.Terms(Declarations.ThreatModel(reading));
        page.Add("h2", "Limits");
        page.List(Declarations.Limits(reading));
        if (result.Warnings.Count > 0)
        {
            page.Add("h2", "Warnings");
            page.List(result.Warnings);
        }

        page.Add("h2", "Methods paragraph");
        page.Add("blockquote", Methods.Paragraph(reading, verdict));
        page.Add("h2", "Provenance");
        page.Terms(Declarations.Provenance(reading));
        return page.ToString();
    }

    private static void AddVerdict(HtmlPage page, Verdict verdict)
    {
        page.Add("p", verdict.Headline, "headline");
        if (verdict.Table is { } table)
        {
            page.Add(table, verdict.TableTitle);
        }

        page.AddEach("p", verdict.Cautions, "caution");
        page.AddEach("p", verdict.Details);
        page.Add(new Note(verdict.Scope));
    }

    private static void AddAnalysis(HtmlPage page, Reading reading)
    {
        page.Add("h2", AnalysisWords.Title);
        page.Terms(AnalysisWords.Terms(reading));
        if (BalanceFigure.Of(reading) is { } figure)
        {
            page.Add(figure);
        }

        if (BalanceTable.Of(reading, int.MaxValue) is { } balance)
        {
            page.Add(balance);
        }

        page.Add(Tables.Overlap(reading));
    }

    private static void AddBracket(HtmlPage page, Reading reading)
    {
        page.Add("h2", "The worst case after refitting");
        if (BracketFigure.Of(reading) is { } bracket)
        {
            page.Add(bracket);
        }
        else
        {
            page.Add(new Paragraph(reading.Supplied
                ? "The search and the certificate refit the models, so they do not apply to supplied predictions."
                : "Neither the search nor the certificate ran, so the worst case after refitting is not bracketed."));
        }
    }

    private static void AddMovement(HtmlPage page, Reading reading)
    {
        page.Add("h2", "How far the estimate can move");
        foreach (var side in reading.Sides)
        {
            var (panels, omissions) = AttackFigure.Of(reading, side);
            if (panels is not null)
            {
                page.Add(panels);
            }

            if (omissions.Length > 0 && side == reading.Sides[0])
            {
                page.Add(new Note(omissions));
            }

            page.Add(Tables.Movement(reading, side));
        }

        foreach (var note in Tables.MovementNotes(reading))
        {
            page.Add(note);
        }

        if (Tables.Range(reading) is { } range)
        {
            page.Add(range);
        }
    }

    private static void AddLookingBack(HtmlPage page, Reading reading)
    {
        PageSection[] tables = [.. new[] { LookingBack.Table(reading), LookingBack.LeftOut(
            reading, ListedLeftOut) }.OfType<PageSection>()];
        if (tables.Length == 0)
        {
            return;
        }

        page.Add("h2", LookingBack.Title);
        Array.ForEach(tables, page.Add);
        if (ForestFigure.Of(reading) is { } figure)
        {
            page.Add(figure);
        }
    }

    private static void AddSources(HtmlPage page, Reading reading)
    {
        page.Add("h2", "Exposure by source");
        Exposure[] exposures = [.. reading.Sides.Select(side => Exposure.Of(reading, side)).OfType<Exposure>()];
        if (exposures.Length == 0)
        {
            page.Add(new Paragraph(reading.Spec.SourceLevels().Count == 0
                ? "The spec declares no sources, such as sites or contributors, under capacities.levels."
                : "No analysis chose a record whose source can be named."));
            return;
        }

        page.Add(SourceFigure.Of(exposures[0]));
        foreach (var exposure in exposures)
        {
            page.Add(exposure.Table(ListedSources));
        }
    }

    private static void AddSafeguards(HtmlPage page, Reading reading, Verdict verdict)
    {
        page.Add("h2", "Safeguards");
        if (verdict.Safeguards.Count == 0)
        {
            page.Add(new Paragraph(reading.Spec.Safeguards is null
                ? "None was evaluated. A spec can ask for a weight cap, a comparison of capacity policies or a quota "
                    + "under safeguards."
                : "None of the requested safeguards could be evaluated."));
            return;
        }

        page.List(verdict.Safeguards);
        if (SafeguardFigure.Of(reading) is { } figure)
        {
            page.Add(figure);
        }

        foreach (var section in SafeguardWords.Sections(reading))
        {
            page.Add(section);
        }
    }
}
