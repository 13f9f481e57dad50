using System.CommandLine;
using System.Text.Json;
using PoisonAudit.Cli.Remote;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Cli.Registries;

/// <summary>The command that sends a batch.</summary>
internal static class AppendCommand
{
    public static Command Create()
    {
        var name = RegistryCommands.Name();
        var file = new Argument<string>("FILE") { Description = "A table with the reference sample's columns." };
        var batch = new Option<string>("--batch")
        {
            HelpName = "ID",
            Description = "Your name for this batch. It counts once, however often it is sent.",
            Required = true,
        };

        // Each is the route's parameter of the same name.
        Option[] options =
        [
            new Option<bool>("--replace") { Description = "Rows replace those with the same data.id." },
            new Option<bool>("--new-categories") { Description = "Accept categories that the registry has not seen." },
            new Option<string>("--sheet") { HelpName = "NAME", Description = "The workbook's sheet that holds the batch." },
            new Option<int?>("--header-row") { HelpName = "N", Description = "The row that names the columns." },
            new Option<string>("--delimiter") { HelpName = "CHARACTER", Description = "What lies between cells, or tab." },
            new Option<string>("--decimal-mark") { HelpName = "CHARACTER", Description = "A point or a comma." },
            new Option<string>("--encoding") { HelpName = "NAME", Description = "A text file's, such as windows-1250." },
        ];
        Command command = new("append", "Append a batch of records: all of them, or none.") { name, file, batch };
        Array.ForEach(options, command.Add);
        return command.Showing<Receipt>(
            async (client, parsed, token) =>
            {
                string path = parsed.GetRequiredValue(file);
                var given =
                    from option in options
                    let result = parsed.GetResult(option)
                    where result is { Implicit: false }
                    select (option.Name[2..].Replace('-', '_'), $"{result.GetValueOrDefault<object>()}");
                (string Key, string Value)[] parts =
                    [("id", parsed.GetRequiredValue(batch)), ("file", Path.GetFileName(path)), .. given];
                string query = string.Join('&', parts.Select(part => $"{part.Key}={Uri.EscapeDataString(part.Value)}"));
                return RegistryCommands.Warned(
                    await client.PostFileAsync<JsonElement>($"{parsed.PathOf(name)}/batches?{query}", path, token));
            },
            receipt => [[receipt.Describe()]]);
    }

    private sealed record Receipt(
        string Batch, bool Repeated, int Rows, int FlaggedRows, int? RemainingCapacity = null, int HeldRows = 0,
        int ReplacedRows = 0)
    {
        public string Describe() =>
            (Repeated
                ? $"Batch {Quote(Batch)} had already been accepted, so nothing was added."
                : $"Accepted batch {Quote(Batch)}: {Count(Rows, "row")}, {Number(FlaggedRows)} flagged"
                    + (HeldRows > 0 ? $", {Number(HeldRows)} held for review." : "."))
            + (ReplacedRows > 0 ? $" It replaced {Count(ReplacedRows, "earlier row")}." : "")
            + (RemainingCapacity is { } room ? $" Its fullest source has room for {Number(room)} more." : "");
    }
}
