using System.Text;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Reports.Text.Labels;

namespace PoisonAudit.Reports.Html;

/// <summary>
/// One HTML file that needs nothing else. Every text that enters is escaped here, and the page's policy allows no
/// script and no request.
/// </summary>
internal sealed class HtmlPage(string title)
{
    private const int TableWidth = 112;
    private const int LongestLabel = 40;
    private readonly StringBuilder body = new();
    private int figures;

    public void Add(string tag, string text, string? style = null) =>
        body.Append(Open(tag, style)).Append(Markup(text)).Append("</").Append(tag).Append(">\n");

    public void Within(string tag, string? style, Action content)
    {
        body.Append(Open(tag, style)).Append('\n');
        content();
        body.Append("</").Append(tag).Append(">\n");
    }

    public void List(IEnumerable<string> items) => Within("ul", null, () => AddEach("li", items));

    public void AddEach(string tag, IEnumerable<string> texts, string? style = null)
    {
        foreach (string text in texts)
        {
            Add(tag, text, style);
        }
    }

    public void Terms(IEnumerable<Term> terms) => Within("dl", null, () =>
    {
        foreach (var (name, meaning) in terms)
        {
            Add("dt", name);
            Add("dd", meaning);
        }
    });

    /// <summary>The section's title captions its table.</summary>
    public void Add(PageSection section)
    {
        foreach (var block in section.Blocks)
        {
            Add(block, section.Title);
        }
    }

    public void Add(Block block, string caption = "")
    {
        switch (block)
        {
            case TextTable table:
                AddTable(table, caption);
                break;
            case TermList list:
                Terms(list.Terms);
                break;
            case Note note:
                Add("p", note.Text, "note");
                break;
            default:
                Add("p", ((Paragraph)block).Text);
                break;
        }
    }

    public void Add(Exhibit exhibit)
    {
        figures++;
        string image = "data:image/svg+xml;base64,"
            + Convert.ToBase64String(Encoding.UTF8.GetBytes(exhibit.Figure.ToSvg()));
        string figure = $"""
            <figure><img alt="{Markup(exhibit.Figure.Description)}" src="{image}">
            <figcaption><b>Figure {figures}.</b> {Markup(exhibit.Caption)}
            <a download="{Markup(exhibit.Name)}.svg" href="{image}">Save figure {figures} as SVG</a></figcaption></figure>

            """;
        body.Append(figure);
    }

    public override string ToString()
    {
        string policy = $"default-src 'none'; img-src data:; style-src {Inline.Hash(Inline.ReportStyle)}; "
            + "base-uri 'none'; form-action 'none'";
        return $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta http-equiv="Content-Security-Policy" content="{policy}">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{Markup(title)}</title>
            <link rel="icon" href="data:,">
            <style>{Inline.ReportStyle}</style>
            </head>
            <body>
            <main>
            {body}</main>
            </body>
            </html>

            """;
    }

    private static string Open(string tag, string? style) => style is null ? $"<{tag}>" : $"<{tag} class=\"{style}\">";

    private void AddTable(TextTable whole, string caption)
    {
        int Width(string name, int column)
        {
            var cells = whole.Rows.Select(row => row[column]).Concat(name.Split('\n'));
            return 4 + Math.Min(LongestLabel, cells.Max(cell => cell.Length));
        }

        foreach (var (index, grid) in whole.Split([.. whole.Header.Select(Width)], TableWidth).Index())
        {
            string title = index == 0 ? caption : $"{caption}, continued";
            Within("div", "table", () => Within("table", null, () => Table(grid, title)));
        }
    }

    private void Table(TextTable grid, string caption)
    {
        Add("caption", caption);
        Within("thead", null, () => Within("tr", null, () =>
        {
            foreach (var (column, name) in grid.Header.Index())
            {
                Within(
                    name == "" ? "td" : "th",
                    column < grid.Labels ? "label" : null,
                    () => AddEach("span", name.Split('\n')));
            }
        }));
        Within("tbody", null, () =>
        {
            foreach (string[] row in grid.Rows)
            {
                Within("tr", null, () =>
                {
                    foreach (var (column, cell) in row.Index())
                    {
                        string text = Shorten(cell.Trim(), LongestLabel, part => part.Length);
                        string label = cell.StartsWith("  ", StringComparison.Ordinal) ? "label part" : "label";
                        Add(column < grid.Labels ? "th" : "td", text, column < grid.Labels ? label : null);
                    }
                });
            }
        });
    }
}
