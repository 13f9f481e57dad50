using PoisonAudit.Cli.Learners;
using PoisonAudit.Core;
using PoisonAudit.Core.Learners;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Cli.Frames;

/// <summary>The form in which a package's learner takes its input.</summary>
internal enum LearnerColumns
{
    /// <summary>The analysis's columns, in the user's coding.</summary>
    Own,

    /// <summary>
    /// The treatment as one or zero, the outcome as a number, and then the covariates as the audit reads them.
    /// </summary>
    Coded,
}

/// <summary>A learner that is a function in Python or R.</summary>
internal sealed class CallerLearner(Caller caller, LearnerColumns columns, Spec spec, TimeSpan limit) : ILearner
{
    public async Task<LearnerOutput> FitAsync(Table input, int seed, CancellationToken cancellation)
    {
        try
        {
            var table = columns == LearnerColumns.Coded ? Coded(input) : input;

            // What the function prints has already reached the user's own console.
            return new(await caller.FitAsync(table, seed, limit, cancellation), Printed: []);
        }
        catch (TimeoutException)
        {
            throw new InputException(LearnerFlags.TooSlow(limit));
        }
    }

    private Table Coded(Table input)
    {
        var records = SampleCheck.Run(input, null, new Spec { Data = LearnerTable.Roles(spec) }).Sample.Reference;
        var coded = new Table().Add(spec.Data.Treatment, records.Treated).Add(spec.Data.Outcome, records.Outcome);
        foreach (var covariate in records.Covariates)
        {
            coded.Add(covariate);
        }

        return coded;
    }
}
