using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Routing;
using PoisonAudit.Data;
using PoisonAudit.Registries;
using PoisonAudit.Registries.Text;
using PoisonAudit.Server.Api;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Dashboard;

/// <summary>
/// The page, and what it cannot make from the API: a registry in words and figures, and a table's outline. They ship
/// together, so none is part of the API.
/// </summary>
internal sealed class DashboardFeature : ServerFeature
{
    private const int ShownUpdates = 500;
    private const int ListedSources = 500;

    /// <summary>A table is read whole, and here by an API process, which may have less memory than a silo.</summary>
    private const int LargestOutlinedMiB = 64;

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        routes.MapGet("/", Page).ExcludeFromDescription();
        routes.MapGet("/dashboard/registries/{name}", SheetAsync).ExcludeFromDescription();
        routes.MapPost("/dashboard/drafts", OutlineAsync).ExcludeFromDescription()
            .WithBodyLimit((long)OutlineLimitMiB(options) << 20);
    }

    private static int OutlineLimitMiB(ServerOptions options) => Math.Min(options.MaxUploadMiB, LargestOutlinedMiB);

    /// <summary>The table is not stored.</summary>
    private static async Task<TableOutline> OutlineAsync(
        string name, HttpRequest request, ServerOptions options, CancellationToken token)
    {
        name = RequestLimits.CheckedName(name, "name");
        using var table = new MemoryStream(
            await request.ReadFileAsync($"{name} is larger than {OutlineLimitMiB(options)} MiB.", token));
        return TableOutline.Of(TableReader.Read(table, name, null, token));
    }

    private static ContentHttpResult Page(HttpResponse response)
    {
        response.Headers.ContentSecurityPolicy = Shell.Policy;
        response.Headers["Referrer-Policy"] = "no-referrer";
        response.Headers["Cross-Origin-Opener-Policy"] = "same-origin";
        return TypedResults.Text(Shell.Html, "text/html; charset=utf-8");
    }

    private static async Task<RegistrySheet> SheetAsync(
        string name,
        int[] level,
        int[] certified,
        RegistryViews views,
        CancellationToken token,
        int width = HistoryFigures.Widest,
        bool batches = false,
        long? before = null)
    {
        var status = await views.WithBracketAsync(name, await views.StatusAsync(name, wait: 0), wait: 0);

        // The figures end on the status beside them, even if a newer one was stored meanwhile.
        var history = await views.HistoryAsync(name, ShownUpdates, before ?? status.Position + 1, token);
        var figures = new HistoryFigures([.. history.Points.Reverse()], status.Threshold, width, batches)
        {
            AlertLevels = level,
            CertifiedLevels = certified,
        };
        var words = new RegistryWords(status);
        return new RegistrySheet(
            words.Headline,
            [.. words.Details()],
            words.Coverage,
            words.KeyFigures(),
            figures.Draw(),
            history.Next,
            words.Exposure(),
            words.Sources(ListedSources));
    }
}
