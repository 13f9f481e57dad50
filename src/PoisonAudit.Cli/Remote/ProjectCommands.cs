using System.CommandLine;
using System.Text.Json;
using PoisonAudit.Cli.Registries;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Cli.Remote;

internal static class ProjectCommands
{
    public static Command Create() =>
        new("project", "Create and list a server's projects, and set how long they keep things.")
        {
            Add(), List(), Retain(),
        };

    private static Command Add()
    {
        var name = new Argument<string>("NAME") { Description = "Lower-case letters, digits and hyphens." };
        return new Command("create", "Create a project.") { name }.Showing<Project>(
            (client, parsed, token) => client.CallAsync<JsonElement>(
                HttpMethod.Post, "v1/projects", new { Name = parsed.GetValue(name) }, token),
            project => Rows([project]));
    }

    private static Command List() =>
        new Command("list", "List the projects in which you have a role.").Showing<Listed>(
            (client, _, token) => client.GetAsync<JsonElement>("v1/projects", token),
            listed => Rows(listed.Projects));

    private static Command Retain()
    {
        var name = new Argument<string>("NAME") { Description = "From `project list`." };
        var uploads = Period("--uploads", "From when each arrived.");
        var results = Period("--results", "From when each job ended.");
        var log = Period("--access-log", "From when each entry was made.");
        Command command = new("retention", "Set how long a project keeps things. What is older is deleted for good.")
        {
            name, uploads, results, log,
        };
        return command.Showing<Project>(
            (client, parsed, token) => client.CallAsync<JsonElement>(
                HttpMethod.Patch,
                $"v1/projects/{RegistryCommands.Segment(parsed.GetRequiredValue(name))}/retention",
                new Change(parsed.GetValue(uploads), parsed.GetValue(results), parsed.GetValue(log)),
                token),
            project => Rows([project]));
    }

    private static Option<string> Period(string name, string start) =>
        new(name) { HelpName = "PERIOD", Description = $"Days, such as 30d, or forever. {start}" };

    private static IEnumerable<string[]> Rows(Project[] projects) =>
        projects.Select(project => new[]
            {
                project.Name,
                project.Role,
                Kept(project.Retention.UploadDays),
                Kept(project.Retention.ResultDays),
                Kept(project.Retention.AccessLogDays),
            })
            .Prepend(["PROJECT", "YOUR ROLE", "KEEPS UPLOADS", "RESULTS", "ACCESS LOG"]);

    private static string Kept(int? days) => days is { } count ? Wording.Count(count, "day") : "forever";

    private sealed record Change(string? Uploads, string? Results, string? AccessLog);

    private sealed record Retention(int? UploadDays = null, int? ResultDays = null, int? AccessLogDays = null);

    private sealed record Project(string Name, string Role, Retention Retention);

    private sealed record Listed(Project[] Projects);
}
