using PoisonAudit.Core;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Cli.Audits;

/// <summary><c>--fail-within</c>: a gate for pipelines. It refuses to run where it could only ever pass.</summary>
internal sealed class FailWithin
{
    private readonly int records;

    public FailWithin(int records, Spec spec)
    {
        this.records = records >= 0
            ? records
            : throw new InputException("--fail-within: give a number of records, zero or more.");
        if (!spec.Audit.Analyses.Any(analysis => analysis is Analysis.Exact or Analysis.Search))
        {
            throw new InputException("--fail-within needs a critical budget. Add exact or search to audit.analyses.");
        }
    }

    /// <summary>Fragile if the fixed pipeline or any refit that ran reaches the threshold within the limit.</summary>
    public int Status(AuditResult result)
    {
        var direction = Effect.Of(result, new(result.Estimate, result.StandardError)).Toward(result.Spec.Audit.Threshold);
        if (!result.Directions.TryGetValue(direction, out var findings))
        {
            throw new InputException(
                $"--fail-within: the threshold lies {direction.Key()} from the estimate. "
                + $"Add {direction.Key()} to audit.directions.");
        }

        var critical = findings.Critical.Threshold;
        if (!critical.Exact.Analysed && !critical.Search.Analysed)
        {
            throw new InputException(
                "--fail-within needs a critical budget, and the search did not run. Add exact to audit.analyses.");
        }

        bool fragile = critical.Exact.Records <= records || critical.Search.Records <= records
            || result.Learner?.Found <= records
            || findings.Budgets.Any(row =>
                Math.Min(row.Records, findings.MostRecords ?? int.MaxValue) <= records && row.Refit >= critical.Distance);
        if (fragile)
        {
            Console.Error.WriteLine(
                $"The decision can be changed with at most {records} {result.Spec.Catalog.Edits().Done} records.");
        }

        return fragile ? ExitStatus.Fragile : ExitStatus.Done;
    }
}
