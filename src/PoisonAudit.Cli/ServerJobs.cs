using System.CommandLine;
using PoisonAudit.Cli.Audits;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Studies;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports;
using PoisonAudit.Studies;

namespace PoisonAudit.Cli;

internal sealed class ServerJobs : IServerJobs
{
    public Option<Uri> Flag { get; } =
        RemoteCommands.ServerOption("Run on this server, with the token in POISONAUDIT_TOKEN");

    public Task<IReadOnlyList<OutputFile>> AuditAsync(
        Uri server, Spec spec, bool allFiles, IProgress<AuditProgress> progress, CancellationToken cancellation) =>
        RemoteJobs.AuditAsync(server, spec, allFiles, progress, cancellation);

    public Task<IReadOnlyList<OutputFile>> StudyAsync(
        Uri server, StudyPlan plan, bool allFiles, IProgress<AuditProgress> progress, CancellationToken cancellation) =>
        RemoteJobs.StudyAsync(server, plan, allFiles, progress, cancellation);
}

/// <summary>The full tool's <c>audit</c>, which takes <c>--server</c>.</summary>
internal static class ServedAudit
{
    extension(AuditCommand)
    {
        public static Command Create() => AuditCommand.Create(new ServerJobs());
    }
}

/// <summary>The full tool's <c>study</c>, likewise.</summary>
internal static class ServedStudy
{
    extension(StudyCommand)
    {
        public static Command Create() => StudyCommand.Create(new ServerJobs());
    }
}
