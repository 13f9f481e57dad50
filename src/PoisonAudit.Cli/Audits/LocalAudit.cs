using PoisonAudit.Core;
using PoisonAudit.Core.Learners;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Cli.Audits;

/// <summary>An audit in this process, of a file or of a package's data frame.</summary>
internal static class LocalAudit
{
    /// <param name="sample">The checked rows.</param>
    /// <param name="readTable">Gives the table as the user wrote it, which only a learner needs.</param>
    /// <param name="learner">The attack on the user's learner, if there is one.</param>
    /// <param name="host">Told of progress.</param>
    /// <param name="cancellation">Stops the audit.</param>
    public static async Task<AuditResult> RunAsync(
        CheckedSample sample, Func<Table> readTable, LearnerAudit? learner, AuditHost host, CancellationToken cancellation)
    {
        if (learner is not null)
        {
            LearnerAudit.Check(sample.Spec);
        }

        // The built-in audit goes first: it is the cheaper way to find a fault in the spec.
        var result = await Audit.RunAsync(sample, host, cancellation);
        return learner is null
            ? result
            : result with { Learner = await learner.RunAsync(readTable(), sample, host, cancellation) };
    }
}
