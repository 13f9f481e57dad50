using System.CommandLine;
using System.Globalization;
using System.Text.Json;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Text;

namespace PoisonAudit.Cli.Registries;

/// <summary>The commands that list registries and read their past.</summary>
internal static class ArchiveCommands
{
    private static readonly string[] Header =
        ["UPDATED", "VERSION", "ROWS", "REFITTED", "FIXED", "MARGIN", "CERTIFIED", "HELD", "NOTE"];

    public static Command List() =>
        new Command("list", "List the registries, with their latest figures.").Showing<Listed>(
            (client, _, token) => client.GetAsync<JsonElement>("v1/registries", token),
            listed =>
            {
                Messages.Warnings([.. listed.Registries.Select(registry => registry.Error).OfType<string>()]);
                return listed.Registries.Select(registry => Row(registry.Name, registry.Latest))
                    .Prepend(["NAME", .. Header]);
            });

    public static Command History()
    {
        var name = RegistryCommands.Name();
        var limit = new Option<int>("--limit")
        {
            HelpName = "N",
            Description = "How many points to show.",
            DefaultValueFactory = _ => 30,
        };
        var before = new Option<long?>("--before")
        {
            HelpName = "POSITION",
            Description = "Show those before this position.",
        };
        Command command = new("history", "Show a registry's past figures, newest first.") { name, limit, before };
        return command.Showing<Page>(
            (client, parsed, token) =>
            {
                var (points, position) = (parsed.GetValue(limit), parsed.GetValue(before) ?? long.MaxValue);
                string query = string.Create(CultureInfo.InvariantCulture, $"limit={points}&before={position}");
                return client.GetAsync<JsonElement>($"{parsed.PathOf(name)}/history?{query}", token);
            },
            page => page.Points.Select(point => Row(point.Position.ToString(CultureInfo.InvariantCulture), point))
                .Prepend(["POSITION", .. Header]));
    }

    public static Command Export()
    {
        var (name, version) = (RegistryCommands.Name(), RegistryCommands.Version());
        var plain = new Option<bool>("--plain") { Description = "Leave out each row's batch and time." };
        Command command = new("export", "Print the rows that count as CSV, each with its batch and time.")
        {
            name, version, plain,
        };
        return command.Calling(async (client, parsed, token) =>
        {
            string query = $"?plain={parsed.GetValue(plain)}{parsed.Query(version)}";
            byte[] csv = await client.DownloadAsync($"{parsed.PathOf(name)}/records{query}", token);
            await using var output = Console.OpenStandardOutput();
            await output.WriteAsync(csv, token);
        });
    }

    private static string[] Row(string label, Point? point) => point is null ? [label, .. Header.Select(_ => "-")] :
    [
        label,
        RemoteCommands.Stamp(point.Updated),
        Wording.Number(point.Version),
        Wording.Number(point.Rows),
        (RegistryWords.Refits(point.Movement) ? point.Estimate : null)?.ToString("G6", CultureInfo.InvariantCulture) ?? "-",
        point.FixedEstimate.ToString("G6", CultureInfo.InvariantCulture),
        point.Margin is null ? "-" : point.Margin.Records is { } records ? Wording.Number(records) : "out of reach",
        !point.Gated ? "no gate" : point.Certified is { } certified ? Wording.Number(certified) : "-",
        Wording.Number(point.HeldRows),
        point.Reversed ? "decision reversed" : point.UnusualSources > 0 ? "unusual rows" : "",
    ];

    private sealed record Point(
        long Position, int Version, DateTimeOffset Updated, int Rows, double FixedEstimate, Movement Movement,
        double? Estimate = null, Margin? Margin = null, bool Gated = false, int? Certified = null, int HeldRows = 0,
        bool Reversed = false, int UnusualSources = 0);

    private sealed record Registry(string Name, Point? Latest = null, string? Error = null);

    private sealed record Listed(Registry[] Registries);

    private sealed record Page(Point[] Points);
}
