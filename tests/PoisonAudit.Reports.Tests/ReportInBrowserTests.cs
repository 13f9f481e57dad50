using System.Xml.Linq;
using Microsoft.Playwright;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Tests;

public sealed class ReportInBrowserTests(Browser browser) : IClassFixture<Browser>, IDisposable
{
    private readonly ScratchFolder folder = new();

    [Fact]
    public async Task ShowsItsFiguresAndStyleWithNoRequest()
    {
        await using var visit = await OpenAsync();
        Assert.Equal(Verdict.Of(await Audits.Full).Headline, await visit.Page.InnerTextAsync(".headline"));
        Assert.Equal("700",
            await visit.Page.EvalOnSelectorAsync<string>(".headline", "line => getComputedStyle(line).fontWeight"));
        bool[] shown = await visit.Page.EvaluateAsync<bool[]>(
            "[...document.images].map(image => image.naturalWidth == 900 && image.alt.length > 40)");
        Assert.Equal([true, true, true, true, true, true], shown);
        Assert.Equal([visit.Page.Url], visit.Requests.Where(url => !url.StartsWith("data:", StringComparison.Ordinal)));
        Assert.Empty(visit.Problems);
    }

    [Fact]
    public async Task HostileNamesStayText()
    {
        await using var visit = await OpenAsync();
        Assert.Equal($"Effect of '{Audits.Treatment}' on '{Audits.Outcome}'", await visit.Page.InnerTextAsync("h1"));
        string text = await visit.Page.InnerTextAsync("main");
        Assert.All(
            [Audits.Level, Audits.Sites[0], "<i>loose</i>", "<u>warning</u>"], label => Assert.Contains(label, text));
        Assert.Equal(0, await visit.Page.Locator(
            "script, svg, i, u, [onerror], :not(figcaption) > b, :not(figure) > img").CountAsync());
    }

    [Fact]
    public async Task ThePolicyWouldStopAScriptThatSlippedIn()
    {
        await using var visit =
            await OpenAsync(html => html.Replace("<main>", "<main><script>document.title = 'ran'</script>"));
        Assert.StartsWith("Data-poisoning audit", await visit.Page.TitleAsync());
        Assert.Contains(visit.Problems, problem => problem.Contains("Content Security Policy"));
    }

    [Fact]
    public async Task AFigureSavesAsSvg()
    {
        await using var visit = await OpenAsync();
        var download =
            await visit.Page.RunAndWaitForDownloadAsync(() => visit.Page.GetByText("Save figure 1 as SVG").ClickAsync());
        Assert.Equal("bracket.svg", download.SuggestedFilename);
        var svg = XElement.Load(await download.PathAsync());
        Assert.Equal(await visit.Page.Locator("img").First.GetAttributeAsync("alt"),
            svg.Element(svg.Name.Namespace + "title")!.Value);
    }

    [Theory]
    [InlineData(380, Media.Screen)]
    [InlineData(672, Media.Print)]
    public async Task NothingRunsOffAPhoneOrASheetOfA4(int width, Media media)
    {
        await using var visit = await OpenAsync(width: width);
        await visit.Page.EmulateMediaAsync(new() { Media = media });
        Assert.Equal(width, await visit.Page.EvaluateAsync<int>("document.documentElement.scrollWidth"));
    }

    public void Dispose() => folder.Dispose();

    private async Task<Visit> OpenAsync(Func<string, string>? change = null, int width = 1000)
    {
        string html = ((await Audits.Full).WithSafeguards() with { Warnings = ["<u>warning</u>"] }).File("report.html");
        return await browser.OpenAsync(
            new Uri(folder.Write("report.html", change?.Invoke(html) ?? html)).AbsoluteUri, width);
    }
}
