using System.CommandLine;
using System.Text.Json;
using PoisonAudit.Cli.Audits;
using PoisonAudit.Cli.Learners;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Learners;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Data;
using PoisonAudit.Reports;
using PoisonAudit.Reports.Terminal;

namespace PoisonAudit.Cli.Frames;

/// <summary>
/// The audit of a data frame, for the Python and R packages of the same version alone. Its folder holds the frame
/// <c>data</c> and <c>options.json</c>. It gains an audit's usual files, <c>summary.json</c>, and the frames
/// <c>selected</c> and, with a learner, <c>edited</c>.
/// </summary>
internal sealed class FrameCommand
{
    public const string Name = "frame";

    private readonly Argument<string> folder = new("FOLDER");
    private readonly Option<string> specFile = new("--spec");
    private readonly Option<LearnerColumns?> callerLearns = new("--caller-learns");
    private readonly LearnerFlags learner = new();

    public static Command Create()
    {
        var frame = new FrameCommand();
        Command command = new(Name) { frame.folder, frame.specFile, frame.callerLearns };
        command.Hidden = true;
        frame.learner.AddTo(command);
        command.SetAction(frame.RunAsync);
        return command;
    }

    private async Task<int> RunAsync(ParseResult command, CancellationToken signal)
    {
        string path = command.GetRequiredValue(folder);
        var stopping = CancellationTokenSource.CreateLinkedTokenSource(signal);
        var caller = new Caller(path);
        caller.Listen(stopping.Cancel);
        var given = FrameOptions.Read(File.ReadAllBytes(Path.Combine(path, "options.json")), command.GetValue(specFile));
        var (table, spec) = FrameInput.Read(Path.Combine(path, "data"), given, stopping.Token);
        var catalog = spec.Catalog.File is { } file ? TableReader.ReadCatalog(file, spec, stopping.Token) : null;
        var sample = SampleCheck.Run(table, catalog, spec);
        Func<TimeSpan, ILearner>? function = command.GetValue(callerLearns) is { } columns
            ? limit => new CallerLearner(caller, columns, sample.Spec, limit)
            : null;
        var attack = learner.Read(command, function);

        AuditResult result;
        using (var progress = new ProgressLine())
        {
            result = await LocalAudit.RunAsync(sample, () => table, attack, new() { Progress = progress }, stopping.Token);
        }

        FrameFile.Write(Path.Combine(path, "selected"), SelectedFrame.Of(result.Selected!, table, sample));
        if (result.Learner?.Edited is { } edited)
        {
            FrameFile.Write(Path.Combine(path, "edited"), edited);
        }

        new OutputFolder(path).Write([.. ResultFiles.Of(result), new("summary.json", Summary(result))]);
        return ExitStatus.Done;
    }

    private static byte[] Summary(AuditResult result)
    {
        var toward = Effect.Of(result, new(result.Estimate, result.StandardError)).Toward(result.Spec.Audit.Threshold);
        var critical = result.Directions.GetValueOrDefault(toward)?.Critical.Threshold;
        string text = TerminalView.Of(result, styled: false);
        var summary = new FrameSummary(text, critical?.Certified, critical?.Search.Records);
        return JsonSerializer.SerializeToUtf8Bytes(summary, FrameJson.Default.FrameSummary);
    }
}
