using System.CommandLine;
using System.Globalization;
using System.Text.Json;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Cli.Remote;

/// <summary>The commands that run or call a server. Building them loads no assembly of the server.</summary>
internal static class RemoteCommands
{
    private static readonly JsonSerializerOptions Indented = new() { WriteIndented = true };

    public static List<Command> All() =>
    [
        ServeCommand.Create(), ProjectCommands.Create(), TokenCommands.Create(), AccessCommands.Create(),
        JobCommands.Create(), UploadCommands.Create(),
    ];

    public static Option<Uri> ServerOption(string description) =>
        new("--server") { HelpName = "URL", Description = description, CustomParser = given => Url(given.Tokens[0].Value) };

    /// <summary>Gives a command <c>--server</c> and <c>--project</c>, and an action that gets a client.</summary>
    public static Command Calling(this Command command, Func<ServerClient, ParseResult, CancellationToken, Task> action)
    {
        var server = ServerOption($"The server. Default: POISONAUDIT_SERVER, or else {ServerOptions.DefaultUrl}.");
        var project = new Option<string>("--project")
        {
            HelpName = "NAME",
            Description = $"Default: {ServerConnection.ProjectVariable}, or else your only one.",
        };
        command.Add(server);
        command.Add(project);
        command.SetAction(async (parsed, token) =>
        {
            var url = parsed.GetValue(server)
                ?? Url(ServerConnection.Variable("POISONAUDIT_SERVER") ?? ServerOptions.DefaultUrl);
            int repeats = 0;
            var connection = ServerConnection.FromEnvironment(url);
            connection = connection with { Project = parsed.GetValue(project) ?? connection.Project };
            using var client = new ServerClient(connection)
            {
                // The third failure comes after a third of a second, so a passing one is not worth a line.
                Waiting = reason => Messages.Warnings(++repeats == 3 ? [$"Waiting for {url}. {reason}"] : []),
            };
            await action(client, parsed, token);
        });
        return command;
    }

    /// <summary>The same, for a command that prints one answer: as JSON with <c>--json</c>, and else as rows.</summary>
    public static Command Showing<T>(
        this Command command,
        Func<ServerClient, ParseResult, CancellationToken, Task<JsonElement>> fetch,
        Func<T, IEnumerable<string[]>> rows)
    {
        var json = new Option<bool>("--json") { Description = "Print the server's answer as JSON." };
        command.Add(json);
        return command.Calling(async (client, parsed, token) =>
        {
            var answer = await fetch(client, parsed, token);
            var output = parsed.InvocationConfiguration.Output;
            await output.WriteLineAsync(parsed.GetValue(json)
                ? JsonSerializer.Serialize(answer, Indented)
                : Aligned([.. rows(answer.Deserialize<T>(ServerClient.Json)!)]));
        });
    }

    /// <summary>Fetches one page of a list, leaving out parameters without a value, and says how to get the next.</summary>
    public static async Task<JsonElement> PageAsync(
        this ServerClient client, ParseResult parsed, string route, (string Name, object? Value)[] query,
        CancellationToken token)
    {
        var given = query.Where(part => part.Value is not null)
            .Select(part => $"{part.Name}={Uri.EscapeDataString($"{part.Value}")}");
        var page = await client.GetAsync<JsonElement>($"{route}?{string.Join('&', given)}", token);
        if (page.TryGetProperty("next", out var next))
        {
            await parsed.InvocationConfiguration.Error.WriteLineAsync(
                Messages.Plain($"For older ones, add --after {next}"));
        }

        return page;
    }

    public static string Stamp(DateTimeOffset time) => time.ToString("u", CultureInfo.InvariantCulture);

    /// <summary>Text that is no URL becomes a relative one, which <see cref="ServerConnection"/> refuses.</summary>
    private static Uri Url(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var url) ? url : new Uri("/", UriKind.Relative);

    private static string Aligned(string[][] rows)
    {
        int[] widths = [.. rows[0].Select((_, column) => rows.Max(row => row[column].Length))];
        return string.Join(Environment.NewLine, rows.Select(Line));

        string Line(string[] row) =>
            Messages.Plain(string.Join("  ", row.Select((cell, column) => cell.PadRight(widths[column]))).TrimEnd());
    }
}
