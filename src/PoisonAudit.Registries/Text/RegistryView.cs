using PoisonAudit.Registries.Assessments;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Registries.Text;

/// <summary>A registry's status as the terminal shows it.</summary>
internal sealed class RegistryView(RegistryStatus status)
{
    private const int ListedSources = 12;

    public string ToText(bool styled)
    {
        var words = new RegistryWords(status);
        var page = new TerminalPage(styled);
        page.Heading($"Registry {status.Name}: {words.Headline}");
        page.Add(new Paragraph(string.Join(' ', words.Details())));
        if (!status.UpToDate)
        {
            page.Add(new Paragraph(
                "The server is still working on newer changes, which these figures leave out. Ask again shortly."));
        }

        foreach (var (index, figure) in words.KeyFigures().Index())
        {
            string notes = string.Join(". ", figure.Notes);
            page.Add(new Paragraph($"{figure.Label}: {figure.Value}. {notes}."), apart: index == 0);
        }

        Add(page, words.Exposure());
        Add(page, words.Sources(ListedSources));
        page.Add(new Note(words.Coverage));
        return page.ToString();
    }

    private static void Add(TerminalPage page, TableGroup group)
    {
        foreach (var (caption, table, note) in group.Tables)
        {
            page.Add(new PageSection(caption, note is null ? [table] : [table, new Note(note)]));
        }

        if (group.Tables.Count > 0)
        {
            page.Add(new Note(group.Note));
        }
    }
}
