using PoisonAudit.Core.Attacks;

namespace PoisonAudit.Core;

/// <summary>What the place where an audit runs may decide. None of it changes a number.</summary>
internal sealed record AuditHost
{
    /// <summary>It may be called from several threads.</summary>
    public IProgress<AuditProgress>? Progress { get; init; }

    public StartRunner RunStarts { get; init; } = Search.RunOnThreads;

    /// <summary>Whether to fill <see cref="Results.AuditResult.Selected"/>.</summary>
    public bool ListsRecords { get; init; } = true;

    public void Report(string stage, int done = 0, int total = 0) =>
        Progress?.Report(new AuditProgress(stage, done, total));
}
