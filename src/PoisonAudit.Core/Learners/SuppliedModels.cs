using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Learners;

/// <summary>
/// The spec's estimator on a learner's predictions, just as if they had come in <c>model.predictions</c>.
/// </summary>
internal static class SuppliedModels
{
    private static readonly PredictionColumns Names = new("(propensity)", "(control)", "(treated)");

    /// <summary>The estimate on a learner's whole input, appended records and all.</summary>
    public static async Task<Effect> EstimateAsync(
        Table input, NumberColumn[] predictions, Spec spec, CancellationToken cancellation)
    {
        var table = new Table("the learner's input");
        foreach (var column in input.Columns.Concat(Named(predictions)))
        {
            table.Add(column);
        }

        var sample = SampleCheck.Run(table, null, Supplied(spec));
        var reference = await Reference.FitAsync(new MemoryShard(sample.Sample), sample.Spec, [], cancellation);
        return reference.Effect;
    }

    /// <summary>The sample's own rows, under the predictions for them.</summary>
    public static async Task<(Reference Reference, MemoryShard Shard)> FitAsync(
        CheckedSample sample, NumberColumn[] predictions, CancellationToken cancellation)
    {
        var rows = sample.Sample.Reference with { Covariates = [], Sources = [], Predictions = Named(predictions) };
        var shard = new MemoryShard(sample.Sample with { Reference = rows, Candidates = null });
        return (await Reference.FitAsync(shard, Supplied(sample.Spec), [], cancellation), shard);
    }

    private static NumberColumn[] Named(NumberColumn[] predictions) =>
    [
        predictions[0] with { Name = Names.Propensity },
        predictions[1] with { Name = Names.Control },
        predictions[2] with { Name = Names.Treated },
    ];

    private static Spec Supplied(Spec spec) => new()
    {
        Data = LearnerTable.Roles(spec) with { Covariates = [], Categorical = [], Squares = [], Interactions = [] },
        Model = new()
        {
            Estimand = spec.Model.Estimand,
            Scale = spec.Model.Scale,
            WeightCap = spec.Model.WeightCap,
            Predictions = Names,
        },
        Audit = new() { Analyses = [Analysis.Exact] },
    };
}
