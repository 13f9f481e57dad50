using System.CommandLine;
using System.Globalization;
using System.Text.Json;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Terminal;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Cli.Registries;

/// <summary>The commands that review a registry's batches and held rows, erase a record, and delete a registry.</summary>
internal static class CorrectionCommands
{
    public static Command Batches()
    {
        var (name, limit) = (RegistryCommands.Name(), Limit("batches"));
        var before = new Option<int?>("--before") { HelpName = "NUMBER", Description = "Show those before this batch." };
        Command command = new("batches", "List a registry's batches, newest first.") { name, limit, before };
        return command.Showing<BatchPage>(
            async (client, parsed, token) =>
            {
                string query = string.Create(
                    CultureInfo.InvariantCulture,
                    $"limit={parsed.GetValue(limit)}&before={parsed.GetValue(before) ?? int.MaxValue}");
                var page = await client.GetAsync<JsonElement>($"{parsed.PathOf(name)}/batches?{query}", token);
                if (page.TryGetProperty("next", out var next))
                {
                    await HintAsync(parsed, $"For older ones, add --before {next}");
                }

                return page;
            },
            page => page.Batches.Select(batch => batch.Cells())
                .Prepend(["NUMBER", "BATCH", "TIME", "VERSION", "SOURCE", "ROWS", "HELD", "REJECTED", "REPLACED", "STATE"]));
    }

    public static Command Held()
    {
        var (name, limit) = (RegistryCommands.Name(), Limit("rows"));
        var skip = new Option<int>("--skip") { HelpName = "N", Description = "Leave out so many of the oldest." };
        Command command = new("held", "List the rows that await review, oldest first.") { name, limit, skip };
        return command.Showing<HeldPage>(
            async (client, parsed, token) =>
            {
                string query = string.Create(
                    CultureInfo.InvariantCulture, $"limit={parsed.GetValue(limit)}&skip={parsed.GetValue(skip)}");
                var page = await client.GetAsync<JsonElement>($"{parsed.PathOf(name)}/held?{query}", token);
                int shown = parsed.GetValue(skip) + page.GetProperty("rows").GetArrayLength();
                if (shown < page.GetProperty("held_rows").GetInt32())
                {
                    await HintAsync(parsed, $"For later ones, add --skip {shown}");
                }

                return page;
            },
            page => page.Rows is not [var first, ..]
                ? [[page.HeldRows == 0 ? "No row is held." : "No further row is held."]]
                : page.Rows.Select(row => row.Cells()).Prepend(["NUMBER", "BATCH", "ROW", "REASON", .. first.Values.Keys]));
    }

    public static Command Release() => Review("release", "Admit a batch's held rows.", "Released");

    public static Command Reject() => Review("reject", "Reject a batch's held rows, which then never count.", "Rejected");

    public static Command Retract() => Review("retract", "Take back a whole batch, as if it had not been sent.", "Retracted");

    public static Command Erase()
    {
        var name = RegistryCommands.Name();
        var id = new Option<string>("--id") { HelpName = "VALUE", Description = "The record's data.id.", Required = true };
        Command command = new("erase", "Erase a record from every version, figure and audit, for good.") { name, id };
        return command.Showing<Erased>(
            async (client, parsed, token) => RegistryCommands.Warned(await client.PostPatientlyAsync<JsonElement>(
                $"{parsed.PathOf(name)}/erase", new { Id = parsed.GetRequiredValue(id) }, token)),
            erased => [[erased.Describe()]]);
    }

    public static Command Delete()
    {
        var name = RegistryCommands.Name();
        Command command = new("delete", "Delete a registry for good, with its audits, rules and tokens.") { name };
        return command.Calling(async (client, parsed, token) =>
        {
            await client.DeleteAsync(parsed.PathOf(name), token);
            await parsed.InvocationConfiguration.Output.WriteLineAsync(
                $"Registry {Quote(parsed.GetRequiredValue(name))} is deleted.");
        });
    }

    private static Option<int> Limit(string things) =>
        new("--limit") { HelpName = "N", Description = $"How many {things} to show.", DefaultValueFactory = _ => 200 };

    private static Task HintAsync(ParseResult parsed, string hint) =>
        parsed.InvocationConfiguration.Error.WriteLineAsync(Messages.Plain(hint));

    private static Command Review(string verb, string description, string done)
    {
        var name = RegistryCommands.Name();
        var batch = new Option<string>("--batch") { HelpName = "ID", Description = "The batch's id.", Required = true };
        var number = new Option<int?>("--number")
        {
            HelpName = "N",
            Description = "The batch's number, when several senders have used its id.",
        };
        var rows = new Option<int[]>("--row")
        {
            HelpName = "N",
            Description = "Only this held row, by its number in the batch's file. It may be repeated.",
        };
        Command command = verb == "retract"
            ? new(verb, description) { name, batch, number }
            : new(verb, description) { name, batch, number, rows };
        return command.Showing<Reviewed>(
            (client, parsed, token) => client.PostPatientlyAsync<JsonElement>(
                $"{parsed.PathOf(name)}/{verb}",
                new
                {
                    Batch = parsed.GetRequiredValue(batch),
                    Number = parsed.GetValue(number),
                    Rows = parsed.GetValue(rows) is [_, ..] chosen ? chosen : null,
                },
                token),
            reviewed => [[reviewed.Describe(done)]]);
    }

    private sealed record Summary(
        int Number, string Batch, int Version, DateTimeOffset Time, int Rows, int HeldRows, int RejectedRows,
        int ReplacedRows, bool Retracted, string? Source = null)
    {
        public string[] Cells() =>
        [
            $"{Number}", Batch, RemoteCommands.Stamp(Time), $"{Version}", Source ?? "-",
            .. new[] { Rows, HeldRows, RejectedRows, ReplacedRows }.Select(count => Core.Specs.Wording.Number(count)),
            Retracted ? "retracted" : "accepted",
        ];
    }

    private sealed record BatchPage(Summary[] Batches);

    private sealed record HeldRow(int Number, string Batch, int Row, string Reason, Dictionary<string, string> Values)
    {
        public string[] Cells() => [$"{Number}", Batch, $"{Row}", Reason, .. Values.Values];
    }

    private sealed record HeldPage(int HeldRows, HeldRow[] Rows);

    private sealed record Reviewed(int ChangedRows, Summary Batch)
    {
        public string Describe(string done) =>
            (ChangedRows == 0
                ? $"No row of batch {Quote(Batch.Batch)} was left to be {done.ToLowerInvariant()}."
                : $"{done} {Count(ChangedRows, "row")} of batch {Quote(Batch.Batch)}.")
            + (Batch.Retracted
                ? " The batch is retracted."
                : $" It has {Number(Batch.Rows)} admitted and {Number(Batch.HeldRows)} held.");
    }

    private sealed record Erased(int Rows, int Jobs, int Uploads)
    {
        public string Describe() => Rows == 0
            ? "No row has this id, so nothing was erased. Either it has been erased already, or the id is mistyped."
            : $"Erased {Count(Rows, "row")} from every version, and deleted the figures, {Count(Jobs, "audit")} and "
                + $"{Count(Uploads, "upload")} that used it. Backups and copies outside the server are not reached.";
    }
}
