using System.CommandLine;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports;
using PoisonAudit.Studies;

namespace PoisonAudit.Cli;

/// <summary>What <c>--server</c> adds to a local command. The native engine is built without it.</summary>
internal interface IServerJobs
{
    Option<Uri> Flag { get; }

    Task<IReadOnlyList<OutputFile>> AuditAsync(
        Uri server, Spec spec, bool allFiles, IProgress<AuditProgress> progress, CancellationToken cancellation);

    Task<IReadOnlyList<OutputFile>> StudyAsync(
        Uri server, StudyPlan plan, bool allFiles, IProgress<AuditProgress> progress, CancellationToken cancellation);
}
