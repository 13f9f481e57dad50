using System.CommandLine;
using System.Text;
using PoisonAudit.Cli.Learners;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Core;
using PoisonAudit.Core.Learners;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Reports;
using PoisonAudit.Reports.Terminal;

namespace PoisonAudit.Cli.Audits;

/// <summary><c>poisonaudit audit</c>.</summary>
internal sealed class AuditCommand(IServerJobs? server)
{
    private readonly Argument<string> input = new("SPEC-OR-TABLE")
    {
        Description = "A spec (.yaml, .yml or .json), or a table",
    };
    private readonly Option<string> output = new("--out")
    {
        HelpName = "DIR",
        Description = "Write the result, tables and report here",
    };
    private readonly Option<bool> json = new("--json") { Description = "Print the result as JSON, and nothing else" };
    private readonly Option<int?> failWithin = new("--fail-within")
    {
        HelpName = "N",
        Description = "Exit with status 3 if at most N records bring the estimate to the threshold",
    };

    private readonly SpecFlags flags = SpecFlags.ForAudit();
    private readonly LearnerFlags learnerFlags = new();

    public static Command Create(IServerJobs? server)
    {
        var audit = new AuditCommand(server);
        Command command = new(
            "audit",
            "Find how far appended, removed or altered records can move an estimate, and how few change the decision.")
        {
            audit.input, audit.output, audit.json,
        };
        if (server is not null)
        {
            command.Add(server.Flag);
        }

        command.Add(audit.failWithin);
        audit.flags.AddTo(command);
        audit.learnerFlags.AddTo(command);
        command.SetAction(audit.RunAsync);
        return command;
    }

    private async Task<int> RunAsync(ParseResult command, CancellationToken cancellation)
    {
        var url = server is null ? null : command.GetValue(server.Flag);
        var learner = learnerFlags.Read(command);
        if (learner is not null && url is not null)
        {
            throw new InputException("--learner runs on this machine, and is never sent to a server. Leave out --server.");
        }

        var spec = ReadSpec(command.GetRequiredValue(input), flags.Values(command), cancellation);
        var gate = command.GetValue(failWithin) is { } records ? new FailWithin(records, spec) : null;
        var folder = command.GetValue(output) is { } path ? new OutputFolder(path) : null;
        AuditResult result;
        IReadOnlyList<OutputFile> files;
        using (var progress = new ProgressLine())
        {
            (result, files) = url is not null
                ? await RunThereAsync(url, spec, folder is not null, progress, cancellation)
                : await RunHereAsync(spec, learner, folder is not null, progress, cancellation);
        }

        Messages.Warnings(result.Warnings);
        using var stream = Console.OpenStandardOutput();
        stream.Write(command.GetValue(json)
            ? ResultFiles.Json(result)
            : Encoding.UTF8.GetBytes(TerminalView.Of(result, TerminalPage.StylesOutput())));
        folder?.Write(files);
        return gate?.Status(result) ?? ExitStatus.Done;
    }

    private static Spec ReadSpec(string path, Dictionary<string, string> flags, CancellationToken cancellation)
    {
        string extension = Path.GetExtension(path).ToLowerInvariant();
        bool isTable = extension is ".csv" or ".tsv" or ".gz" or ".parquet" or ".xlsx" or ".xls" or ".dta"
            || (extension is not (".yaml" or ".yml" or ".json") && flags.ContainsKey("data.treatment"));
        if (!isTable)
        {
            return SpecReader.ReadForAudit(path, flags, cancellation);
        }

        if (!flags.ContainsKey("data.treatment") || !flags.ContainsKey("data.outcome"))
        {
            throw new InputException(
                $"{path} is a table, so name its --treatment and --outcome columns. "
                + "Or draft a spec with: poisonaudit init TABLE");
        }

        return flags.TryAdd("data.file", SpecFlags.Quoted(path))
            ? SpecReader.ReadForAudit(null, flags, cancellation)
            : throw new InputException($"--data goes with a spec, and {path} is a table. Give one table.");
    }

    private async Task<(AuditResult, IReadOnlyList<OutputFile>)> RunThereAsync(
        Uri url, Spec spec, bool wantsFiles, IProgress<AuditProgress> progress, CancellationToken cancellation)
    {
        var files = await server!.AuditAsync(url, spec, wantsFiles, progress, cancellation);
        return (ResultFiles.Read(files.Single(file => file.Name == ResultFiles.JsonName).Content), files);
    }

    private static async Task<(AuditResult, IReadOnlyList<OutputFile>)> RunHereAsync(
        Spec spec, LearnerAudit? learner, bool wantsFiles, ProgressLine progress, CancellationToken cancellation)
    {
        if (spec.Data.Sites is not null)
        {
            throw new InputException(
                "data.sites: a federated audit runs on the sites' coordinator. Give its address with --server.");
        }

        progress.Report(new("Reading the data"));
        var sample = SampleLoader.Load(spec, cancellation);
        var host = new AuditHost { Progress = progress, ListsRecords = wantsFiles };
        var result = await LocalAudit.RunAsync(
            sample, () => ReadAgain(spec, sample, cancellation), learner, host, cancellation);
        return (result, wantsFiles ? ResultFiles.Of(result) : []);
    }

    /// <summary>Keeping the table from the first reading would cost every large audit its memory.</summary>
    private static Table ReadAgain(Spec spec, CheckedSample sample, CancellationToken cancellation)
    {
        var table = TableReader.Read(spec.Data.File!, spec, cancellation);
        return table.Sha256 == sample.Sha256
            ? table
            : throw new InputException($"{table.Name}: the file changed during the audit. Run it again.");
    }
}
