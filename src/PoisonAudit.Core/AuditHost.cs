using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core;

/// <summary>What the place where an audit runs may decide, and what it holds. None of it changes a number.</summary>
internal sealed record AuditHost
{
    /// <summary>It may be called from several threads.</summary>
    public IProgress<AuditProgress>? Progress { get; init; }

    public StartRunner RunStarts { get; init; } = Search.RunOnThreads;

    /// <summary>Whether to fill <see cref="Results.AuditResult.Selected"/>.</summary>
    public bool ListsRecords { get; init; } = true;

    /// <summary>The records, unless they are at sites. Analyses of a table with rows taken out start from them.</summary>
    public Sample? Sample { get; init; }

    /// <summary>Each site alone, in the order of the spec, if their sums are not masked.</summary>
    public IReadOnlyList<IShard> Sites { get; init; } = [];

    public void Report(string stage, int done = 0, int total = 0) =>
        Progress?.Report(new AuditProgress(stage, done, total));
}
