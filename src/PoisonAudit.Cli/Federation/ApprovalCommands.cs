using System.CommandLine;
using System.Text.Json;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Core;
using PoisonAudit.Site;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Cli.Federation;

/// <summary><c>poisonaudit site requests</c>, <c>approve</c> and <c>decline</c>. They work while the site runs.</summary>
internal static class ApprovalCommands
{
    public static Command Requests()
    {
        var state = SiteCommands.StateOption();
        Option<bool> json = new("--json") { Description = "Print each request with its whole spec, as JSON lines." };
        Command command = new(
            "requests", "List the audits that were proposed to a site with require_approval.") { state, json };
        command.SetAction(parsed =>
        {
            var output = parsed.InvocationConfiguration.Output;
            foreach (var (request, ruling) in Open(parsed.GetRequiredValue(state)).List())
            {
                var proposal = request.Proposal.Read<Proposal>();
                string standing = ruling is null ? "waiting" : ruling.Approved ? "approved" : "declined";
                IEnumerable<string> lines = parsed.GetValue(json)
                    ? [JsonSerializer.Serialize(
                        new { audit = request.Audit, time = request.Time, state = standing, spec = proposal.Spec })]
                    : SpecTrial.Describe(proposal.ReadSpec()).Select(line => $"  {line}")
                        .Prepend($"{request.Audit}  {RemoteCommands.Stamp(request.Time)}  {standing}");
                output.WriteLine(string.Join(Environment.NewLine, lines.Select(Messages.Plain)));
            }
        });
        return command;
    }

    public static Command Approve() => Ruling("approve", "Let one proposed audit run at this site.", approved: true);

    public static Command Decline() => Ruling("decline", "Refuse one proposed audit, for good.", approved: false);

    private static Approvals Open(string state) =>
        Directory.Exists(state)
            ? new Approvals(state)
            : throw new InputException($"--state: there is no folder {state}. Name the one that `site run` was given.");

    private static Command Ruling(string name, string description, bool approved)
    {
        Argument<string> audit = new("ID") { Description = "The audit's id, or its start, from `site requests`." };
        var state = SiteCommands.StateOption();
        Command command = new(name, description) { audit, state };
        command.SetAction(parsed =>
        {
            var approvals = Open(parsed.GetRequiredValue(state));
            string id = approvals.Find(parsed.GetRequiredValue(audit)).Audit;
            approvals.Decide(id, approved);
            parsed.InvocationConfiguration.Output.WriteLine($"Audit {id} is {name}d.");
        });
        return command;
    }
}
