using System.CommandLine;

namespace PoisonAudit.Cli.Remote;

internal static class AccessCommands
{
    public static Command Create() => new("access", "Read a project's access log.") { List() };

    private static Command List()
    {
        var who = new Option<string>("--who") { Description = "The id or name of a token or a person." };
        var action = new Option<string>("--action") { Description = "Such as read, export, submit or change." };
        var target = new Option<string>("--target") { Description = "An id, a registry or a file, or a part of one." };
        var refused = new Option<bool>("--refused") { Description = "Only what was refused." };
        var since = TimeOption.Ago("--since", "The earliest.");
        var until = TimeOption.Ago("--until", "The latest.");
        var limit = new Option<int>("--limit") { Description = "How many, up to 1,000.", DefaultValueFactory = _ => 100 };
        var after = new Option<string>("--after") { Description = "Go on from where an earlier list stopped." };
        Command command = new("list", "List who read, exported, submitted, changed or was refused what, newest first.")
        {
            who, action, target, refused, since, until, limit, after,
        };
        return command.Showing<Listed>(
            (client, parsed, token) => client.PageAsync(
                parsed,
                "v1/access-log",
                [
                    ("who", parsed.GetValue(who)),
                    ("action", parsed.GetValue(action)),
                    ("target", parsed.GetValue(target)),
                    ("refused", parsed.GetValue(refused) ? true : null),
                    ("since", parsed.GetValue(since)?.ToString("O")),
                    ("until", parsed.GetValue(until)?.ToString("O")),
                    ("limit", parsed.GetValue(limit)),
                    ("after", parsed.GetValue(after)),
                ],
                token),
            listed => listed.Entries.Select(Row).Prepend(["TIME", "WHO", "ACTION", "OUTCOME", "ROUTE", "TARGETS"]));
    }

    private static string[] Row(Entry entry) =>
    [
        RemoteCommands.Stamp(entry.Time),
        entry.Who is null ? entry.Address ?? "the server" : $"{entry.Name} ({entry.Subject ?? entry.Who})",
        entry.Action,
        entry.Refused is { } status ? $"refused ({status})" : "allowed",
        entry.Route ?? "-",
        string.Join(' ', entry.Targets),
    ];

    private sealed record Entry(
        DateTimeOffset Time,
        string Action,
        string[] Targets,
        string? Who = null,
        string? Name = null,
        string? Subject = null,
        string? Address = null,
        string? Route = null,
        int? Refused = null);

    private sealed record Listed(Entry[] Entries);
}
