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

    public void List(IEnumerable<string> items) =>
        Within("ul", null, () => items.ToList().ForEach(item => Add("li", item)));

    public void Terms(IEnumerable<(string Term, string Meaning)> terms) => Within("dl", null, () =>
    {
        foreach (var (term, meaning) in terms)
        {
            Add("dt", term);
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
        if (block is not TextTable whole)
        {
            Add("p", block is Note note ? note.Text : ((Paragraph)block).Text, block is Note ? "note" : null);
            return;
        }

        int[] widths = [.. whole.Header.Select((name, column) =>
            4 + Math.Min(
                LongestLabel, whole.Rows.Select(row => row[column]).Concat(name.Split('\n')).Max(cell => cell.Length)))];
        foreach (var (index, grid) in whole.Split(widths, TableWidth).Index())
        {
            Within("div", "table", () =>
                Within("table", null, () => Table(grid, index == 0 ? caption : $"{caption}, continued")));
        }
    }

    public void Add(Exhibit exhibit)
    {
        string image = "data:image/svg+xml;base64,"
            + Convert.ToBase64String(Encoding.UTF8.GetBytes(exhibit.Figure.ToSvg()));
        string figure = $"""
            <figure><img alt="{Markup(exhibit.Figure.Description)}" src="{image}">
            <figcaption><b>Figure {++figures}.</b> {Markup(exhibit.Caption)}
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

    private void Table(TextTable grid, string caption)
    {
        Add("caption", caption);
        Within("thead", null, () => Within("tr", null, () =>
        {
            foreach (var (column, name) in grid.Header.Index())
            {
                Within(name == "" ? "td" : "th", column < grid.Labels ? "label" : null, () =>
                    Array.ForEach(name.Split('\n'), line => Add("span", line)));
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
