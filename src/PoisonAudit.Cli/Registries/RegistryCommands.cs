using System.CommandLine;
using System.Globalization;
using System.Text.Json;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Text;
using PoisonAudit.Reports.Terminal;

namespace PoisonAudit.Cli.Registries;

/// <summary>The commands that fill a registry and show its status.</summary>
internal static class RegistryCommands
{
    /// <summary>In seconds. Without a gate, the catalog's bracket takes some.</summary>
    private const int LongestWait = 20;

    public static Command Create() => new("registry", "Watch a live registry on a server.")
    {
        CreateRegistry(), AppendCommand.Create(), Status(), Rebase(), Invite(),
        CorrectionCommands.Batches(), CorrectionCommands.Held(), CorrectionCommands.Release(), CorrectionCommands.Reject(),
        CorrectionCommands.Retract(), CorrectionCommands.Erase(), CorrectionCommands.Delete(),
        ArchiveCommands.List(), ArchiveCommands.History(), ArchiveCommands.Export(),
        ScheduleCommands.Schedule(), ScheduleCommands.Audit(), AlertCommands.Create(),
    };

    public static Argument<string> Name() => new("NAME") { Description = "The registry's name." };

    public static Option<int?> Version() =>
        new("--version") { HelpName = "N", Description = "An earlier version, as it stood when it was rebased." };

    /// <summary>The route of the named registry. A blank name or one of dots would lead to another route.</summary>
    public static string PathOf(this ParseResult parsed, Argument<string> name) =>
        $"v1/registries/{Segment(parsed.GetRequiredValue(name))}";

    public static string Segment(string name) =>
        name.Trim('.', ' ').Length > 0
            ? Uri.EscapeDataString(name)
            : throw new InputException($"{Wording.Quote(name)} is not a name.");

    /// <summary>The end of a query that has another parameter.</summary>
    public static string Query(this ParseResult parsed, Option<int?> version) =>
        parsed.GetValue(version) is { } number ? string.Create(CultureInfo.InvariantCulture, $"&version={number}") : "";

    public static JsonElement Warned(JsonElement answer)
    {
        Messages.Warnings(answer.GetProperty("warnings").Deserialize<string[]>()!);
        return answer;
    }

    private static Command CreateRegistry()
    {
        var name = Name();
        var spec = new Argument<string>("SPEC") { Description = "A spec, whose data.file is the reference sample." };
        var ranges = new Option<string[]>("--range")
        {
            HelpName = "COLUMN=LOW,HIGH",
            Description = "The values that a batch may hold in a numeric covariate. It may be repeated.",
        };
        var gate = new Option<bool>("--gate")
        {
            Description = "Hold unusual rows for review, and certify the margin against any others, from any source.",
        };
        Command command = new("create", "Create a registry from a spec and its reference sample.")
        {
            name, spec, ranges, gate,
        };
        return command.ShowingStatus(
            (client, parsed, token) => CreateAsync(
                client, parsed.GetRequiredValue(name), SpecReader.Read(parsed.GetRequiredValue(spec)),
                Ranges(parsed.GetValue(ranges) ?? []), parsed.GetValue(gate), token));
    }

    private static Command Status()
    {
        var (name, version) = (Name(), Version());
        Command command = new("status", "Show the estimates, each source's share, and what the remaining capacity allows.")
        {
            name, version,
        };
        return command.ShowingStatus((client, parsed, token) =>
            client.GetAsync<JsonElement>($"{parsed.PathOf(name)}?wait={LongestWait}{parsed.Query(version)}", token));
    }

    private static Command Rebase()
    {
        var name = Name();
        Command command = new("rebase", "Make the current rows the new reference, and renew all capacities.") { name };
        return command.ShowingStatus(
            (client, parsed, token) =>
                client.CallAsync<JsonElement>(HttpMethod.Post, $"{parsed.PathOf(name)}/rebase", null, token));
    }

    private static Command Invite()
    {
        var name = Name();
        var source = new Argument<string[]>("SOURCE")
        {
            Arity = ArgumentArity.OneOrMore,
            Description = "A label of the innermost level, or COLUMN=LABEL for any level, such as: clinic-01 site=north",
        };
        var expires = TokenCommands.Expires();
        Command command = new("invite", "Print a token that appends for one source alone.") { name, source, expires };
        return command.Calling(async (client, parsed, token) =>
        {
            Dictionary<string, string> labels = [];
            foreach (string[] parts in parsed.GetRequiredValue(source).Select(given => given.Split('=', 2)))
            {
                if (!labels.TryAdd(parts.Length == 1 ? "" : parts[0], parts[^1]))
                {
                    throw new InputException(
                        "A token speaks for one source. Give each level one label, as COLUMN=LABEL.");
                }
            }

            var request = new { Source = labels, Expires = parsed.GetValue(expires) };
            await TokenCommands.IssueAsync(client, parsed, $"{parsed.PathOf(name)}/tokens", request, token);
        });
    }

    private static async Task<JsonElement> CreateAsync(
        ServerClient client, string name, Spec spec, Dictionary<string, double[]> ranges, bool gate,
        CancellationToken token)
    {
        if (spec.Data.File is null)
        {
            throw new InputException("data.file: is missing. A registry starts from a reference sample in a file.");
        }

        // The registry keeps its own copy.
        await using var uploads = new SpecUploads(client);
        var sent = await uploads.SendAsync(spec, token);

        // A server of the first release refuses a field that it does not know.
        var request = new { name, sent.Spec, sent.Data, sent.Catalog, ranges, Gate = gate ? true : (bool?)null };
        return await client.PostPatientlyAsync<JsonElement>("v1/registries", request, token);
    }

    private static Dictionary<string, double[]> Ranges(string[] flags)
    {
        Dictionary<string, double[]> ranges = [];
        foreach (string flag in flags)
        {
            int equals = flag.LastIndexOf('=');
            double[] ends = [.. flag[(equals + 1)..].Split(',').Select(end => Spelling.Number(end) ?? double.NaN)];
            if (equals < 1 || ends.Length != 2 || !ends.All(double.IsFinite) || !ranges.TryAdd(flag[..equals], ends))
            {
                throw new InputException(
                    $"--range {Wording.Quote(flag)}: give each column one range, such as age=18,110.");
            }
        }

        return ranges;
    }

    private static Command ShowingStatus(
        this Command command, Func<ServerClient, ParseResult, CancellationToken, Task<JsonElement>> fetch)
    {
        var json = new Option<bool>("--json") { Description = "Print the status as JSON." };
        command.Add(json);
        return command.Calling(async (client, parsed, token) =>
        {
            var status = Warned(await fetch(client, parsed, token));
            await parsed.InvocationConfiguration.Output.WriteAsync(parsed.GetValue(json)
                ? JsonSerializer.Serialize(status, ServerClient.Json) + Environment.NewLine
                : new RegistryView(status.Deserialize<RegistryStatus>(ServerClient.Json)!)
                    .ToText(TerminalPage.StylesOutput()));
        });
    }
}
