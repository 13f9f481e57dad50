using System.CommandLine;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Cli.Federation;

/// <summary><c>poisonaudit site ledger</c>. It reads while the site runs, and a ledger of any length.</summary>
internal static class LedgerCommand
{
    public static Command Create()
    {
        var state = SiteCommands.StateOption();
        Option<string> audit = new("--audit") { HelpName = "ID", Description = "Only audits whose ids start so." };
        Option<bool> json = new("--json")
        {
            Description = "Print each question and answer in full, before masking too, as JSON lines.",
        };
        Command command = new("ledger", "Show every request to a site, and what it sent.") { state, audit, json };
        command.SetAction(parsed => Run(
            parsed.GetRequiredValue(state),
            parsed.GetValue(audit) ?? "",
            parsed.GetValue(json),
            parsed.InvocationConfiguration.Output));
        return command;
    }

    private static void Run(string state, string audit, bool json, TextWriter output)
    {
        List<string> broken = [];
        var ledger = new WholeLedger(state);
        bool headed = json;
        foreach (var (number, text, entry, follows) in Ledger.Read(state))
        {
            if (entry is null)
            {
                Messages.Warnings(
                    [$"Line {number} of the ledger is incomplete, from a crash or a full disk. Its answer was not sent."]);
            }
            else if (entry.Question.Audit.StartsWith(audit, StringComparison.Ordinal))
            {
                if (!headed)
                {
                    output.WriteLine($"{"LINE",6}  {"TIME",-20}  {"AUDIT",-8}  {"REQUEST",-15}  SENT");
                }

                output.WriteLine(json ? Whole(number, text, entry, ledger) : Row(number, entry));
                headed = true;
            }

            if (!follows)
            {
                broken.Add($"Line {number} of the ledger does not follow the line before: one was changed or removed.");
            }
        }

        InputException.ThrowIfAny(broken);
    }

    private static string Row(long number, LedgerEntry entry)
    {
        var (question, answer) = (entry.Question, entry.Answer);
        string sent = answer.Refusal is { } refusal
            ? $"a refusal: {string.Join(", ", refusal.Select(objection => objection.Rule).Distinct())}"
            : Wording.Count(entry.Packed?.SentBytes ?? answer.Reply?.Bytes.Length ?? 0, "byte")
                + (question.Step == Steps.Total ? ", masked" : "");
        string time = RemoteCommands.Stamp(entry.Time), audit = question.Audit.PadRight(8)[..8];
        return Wording.Printable($"{number,6}  {time}  {audit}  {question.Kind(),-15}  {sent}");
    }

    private static string Whole(long number, string text, LedgerEntry entry, WholeLedger ledger)
    {
        var whole = ledger.Unpack(entry, number);
        if (entry.Packed is not null && whole.Answer.Reply is null)
        {
            Messages.Warnings(
                [$"Line {number} is shown before masking only. The site's key is not the one that masked it, or "
                + $"its audit's first lines are gone. What was sent had the SHA-256 {entry.Packed.MaskedSha256}."]);
        }

        return entry.Packed is null ? text : Ledger.Text(whole);
    }
}
