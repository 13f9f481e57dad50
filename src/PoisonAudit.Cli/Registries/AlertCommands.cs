using System.CommandLine;
using System.Text.Json;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Cli.Registries;

internal static class AlertCommands
{
    public static Command Create() =>
        new("alert", "Set, list and remove a registry's alert rules.") { Set(), Rotate(), List(), Remove() };

    private static Argument<string> Rule() => new("RULE") { Description = "Your name for the rule." };

    private static string PathOf(ParseResult parsed, Argument<string> name, Argument<string> rule) =>
        $"{parsed.PathOf(name)}/alerts/{RegistryCommands.Segment(parsed.GetRequiredValue(rule))}";

    private static Command Set()
    {
        var (name, rule) = (RegistryCommands.Name(), Rule());
        var url = new Option<string>("--url") { Description = "Where its alerts are posted.", Required = true };
        var critical = new Option<int?>("--critical-below")
        {
            HelpName = "N",
            Description = "When fewer records could change the decision.",
        };
        var certified = new Option<int?>("--certified-below")
        {
            HelpName = "N",
            Description = "When a gated registry is certified for fewer records.",
        };
        var unusual = new Option<bool>("--unusual-source")
        {
            Description = "When a source's rows move the estimate more than honest rows would.",
        };
        var movement = new Option<double?>("--movement-above")
        {
            HelpName = "X",
            Description = "When the refitted estimate lies further from the reference's.",
            CustomParser = given =>
            {
                double? number = Spelling.Number(given.Tokens[0].Value);
                if (!double.IsFinite(number ?? double.NaN))
                {
                    given.AddError("--movement-above must be a number with a decimal point, such as 0.25.");
                }

                return number;
            },
        };
        var decision = new Option<string>("--decision-changed")
        {
            Description = "When the estimate, or its interval, changes sides.",
        };
        decision.AcceptOnlyFromAmong("threshold", "interval");
        var http = new Option<bool>("--allow-http") { Description = "Allow a plain HTTP receiver on a private network." };
        Command command = new("set", "Set a rule, and print the new secret that signs its alerts.")
        {
            name, rule, url, critical, certified, unusual, movement, decision, http,
        };
        return command.Calling(async (client, parsed, token) =>
        {
            var condition = new Condition(
                parsed.GetValue(critical),
                parsed.GetValue(movement),
                parsed.GetValue(decision),
                parsed.GetValue(certified),
                parsed.GetValue(unusual) ? true : null);
            var request = new { Condition = condition, Url = parsed.GetValue(url), AllowHttp = parsed.GetValue(http) };
            await PrintAsync(
                parsed, await client.CallAsync<Issued>(HttpMethod.Put, PathOf(parsed, name, rule), request, token));
        });
    }

    private static Command Rotate()
    {
        var (name, rule) = (RegistryCommands.Name(), Rule());
        var overlap = new Option<int>("--overlap-hours")
        {
            HelpName = "N",
            Description = "How long the present secret goes on signing beside it.",
            DefaultValueFactory = _ => 24,
        };
        Command command = new("rotate", "Print a new secret for a rule.") { name, rule, overlap };
        return command.Calling(async (client, parsed, token) =>
        {
            string path = $"{PathOf(parsed, name, rule)}/rotate";
            var request = new { OverlapHours = parsed.GetValue(overlap) };
            await PrintAsync(parsed, await client.CallAsync<Issued>(HttpMethod.Post, path, request, token));
        });
    }

    private static async Task PrintAsync(ParseResult parsed, Issued issued)
    {
        await parsed.InvocationConfiguration.Output.WriteLineAsync(issued.Secret);
        await parsed.InvocationConfiguration.Error.WriteLineAsync(
            "Give this secret to the receiver. It cannot be shown again.");
    }

    private static Command List()
    {
        var name = RegistryCommands.Name();
        Command command = new("list", "List the rules, each with its latest alert.") { name };
        return command.Showing<Listed>(
            (client, parsed, token) => client.GetAsync<JsonElement>($"{parsed.PathOf(name)}/alerts", token),
            listed => listed.Rules.Select(rule => Row(rule, listed.Deliveries))
                .Prepend(["RULE", "CONDITION", "STATE", "TARGET", "LATEST ALERT"]));
    }

    private static Command Remove()
    {
        var (name, rule) = (RegistryCommands.Name(), Rule());
        Command command = new("remove", "Remove a rule, and abandon its pending alerts.") { name, rule };
        return command.Calling(
            (client, parsed, token) => client.DeleteAsync(PathOf(parsed, name, rule), token));
    }

    private static string[] Row(ListedRule rule, Delivery[] deliveries) =>
    [
        rule.Name,
        rule.Description,
        rule.State ?? "-",
        rule.Disabled is null ? rule.Target : $"{rule.Target} (gone: set the rule again)",
        Array.Find(deliveries, delivery => delivery.Alert.Rule == rule.Name) is { } latest
            ? $"{RemoteCommands.Stamp(latest.Fired)} {latest.State}. {latest.LastError}"
            : "none",
    ];

    private sealed record Condition(
        int? CriticalBelow, double? MovementAbove, string? DecisionChanged, int? CertifiedBelow, bool? UnusualSource);

    private sealed record Issued(string Secret);

    private sealed record ListedRule(
        string Name, string Description, string Target, string? State = null, DateTimeOffset? Disabled = null);

    private sealed record Alert(string Rule);

    private sealed record Delivery(Alert Alert, DateTimeOffset Fired, string State, string? LastError = null);

    private sealed record Listed(ListedRule[] Rules, Delivery[] Deliveries);
}
