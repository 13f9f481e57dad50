using System.CommandLine;
using System.Text.Json;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Masking;

namespace PoisonAudit.Cli.Federation;

/// <summary><c>poisonaudit site</c>.</summary>
internal static class SiteCommands
{
    public static Command Create() => new("site", "Audit across sites whose records stay where they are.")
    {
        Invite(), List(), Key(), SiteCheckCommand.Create(), SiteRunCommand.Create(),
        ApprovalCommands.Requests(), ApprovalCommands.Approve(), ApprovalCommands.Decline(), LedgerCommand.Create(),
    };

    public static Option<string> StateOption() => new("--state")
    {
        HelpName = "DIR",
        Description = "The site's own folder: its ledger, state and chosen records.",
        Required = true,
    };

    public static Option<string> DataOption() =>
        new("--data") { HelpName = "FILE", Description = "The site's table.", Required = true };

    public static Option<string> PolicyOption() => new("--policy")
    {
        HelpName = "FILE",
        Description = "What may leave. Default: min_cell 5, max_parameters_per_row 0.33, every column, no refits.",
    };

    public static SitePolicy ReadPolicy(string? file) => file is null ? new SitePolicy() : SitePolicy.Read(file);

    private static Command Key()
    {
        var state = StateOption();
        Command command = new("key", "Print the fingerprint of the site's masking key, for its peers to pin.") { state };
        command.SetAction(parsed => parsed.InvocationConfiguration.Output.WriteLine(
            SiteKey.Fingerprint(SiteKey.Open(parsed.GetRequiredValue(state)).Public)));
        return command;
    }

    private static Command Invite()
    {
        var name = new Argument<string>("NAME") { Description = "The site's name in data.sites." };
        var expires = TokenCommands.Expires();
        Command command = new("invite", "Print a token for one site. `token revoke` takes it back.") { name, expires };
        return command.Calling((client, parsed, token) =>
        {
            string site = parsed.GetRequiredValue(name);
            var request = new { Name = site, Role = "site", Scope = site, Expires = parsed.GetValue(expires) };
            return TokenCommands.IssueAsync(client, parsed, "v1/tokens", request, token);
        });
    }

    private static Command List() =>
        new Command("list", "List the invited sites, and whether each is connected.").Showing<Listed>(
            (client, _, token) => client.GetAsync<JsonElement>("v1/sites", token),
            listed => listed.Sites.Select(site => new[] { site.Name, site.Connected ? "connected" : "away" })
                .Prepend(["SITE", "STATE"]));

    private sealed record Site(string Name, bool Connected);

    private sealed record Listed(Site[] Sites);
}
