using System.CommandLine;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Core;
using PoisonAudit.Reports;
using PoisonAudit.Reports.Studies;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Studies;
using PoisonAudit.Studies.Results;

namespace PoisonAudit.Cli.Studies;

/// <summary><c>poisonaudit study</c>.</summary>
internal sealed class StudyCommand(IServerJobs? server)
{
    private readonly PlanFlags flags = new();
    private readonly Option<string> output = new("--out")
    {
        HelpName = "DIR",
        Description = "Write the result, tables and figures here",
    };
    private readonly Option<bool> json = new("--json") { Description = "Print the result as JSON, and nothing else" };

    public static Command Create(IServerJobs? server)
    {
        var study = new StudyCommand(server);
        Command command = new("study", "Run the paper's experiments, or a grid of your own.");
        study.flags.AddTo(command);
        command.Add(study.output);
        command.Add(study.json);
        if (server is not null)
        {
            command.Add(server.Flag);
        }

        command.SetAction(study.RunAsync);
        return command;
    }

    private async Task<int> RunAsync(ParseResult command, CancellationToken cancellation)
    {
        var plan = flags.Plan(command, cancellation);
        var folder = command.GetValue(output) is { } path ? new OutputFolder(path) : null;
        StudyResult result;
        IReadOnlyList<OutputFile> files;
        using (var progress = new ProgressLine())
        {
            (result, files) = server is not null && command.GetValue(server.Flag) is { } url
                ? await RunThereAsync(url, plan, folder is not null, progress, cancellation)
                : await RunHereAsync(plan, folder is not null, progress, cancellation);
        }

        if (command.GetValue(json))
        {
            using var stream = Console.OpenStandardOutput();
            stream.Write(StudyFiles.Json(result));
        }
        else
        {
            Console.Out.Write(StudyView.Of(result, TerminalPage.StylesOutput()));
        }

        folder?.Write(files);
        return ExitStatus.Done;
    }

    private async Task<(StudyResult, IReadOnlyList<OutputFile>)> RunThereAsync(
        Uri url, StudyPlan plan, bool wantsFiles, IProgress<AuditProgress> progress, CancellationToken cancellation)
    {
        var files = await server!.StudyAsync(url, plan, wantsFiles, progress, cancellation);
        return (StudyFiles.Read(files.Single(file => file.Name == StudyFiles.JsonName).Content), files);
    }

    private static async Task<(StudyResult, IReadOnlyList<OutputFile>)> RunHereAsync(
        StudyPlan plan, bool wantsFiles, IProgress<AuditProgress> progress, CancellationToken cancellation)
    {
        var result = await new Study(plan).RunAllAsync(progress, cancellation);
        return (result, wantsFiles ? StudyFiles.Of(result) : []);
    }
}
