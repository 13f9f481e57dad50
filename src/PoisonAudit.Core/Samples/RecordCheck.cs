using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Turns the columns of one table into complete records. Both tables of a sample go through it.</summary>
internal sealed class RecordCheck(TableCheck table, Spec spec, string? site)
{
    private readonly List<Column> used = [];
    private bool failed;

    /// <summary>For a catalog file with a profile column: the labels of the records that were kept.</summary>
    public TextColumn? Profiles { get; private set; }

    /// <summary>Whether any row was left out for a missing value.</summary>
    public bool DroppedIncomplete { get; private set; }

    /// <summary>The complete rows, or null when a column could not be read.</summary>
    /// <param name="covariates">The adjustment set.</param>
    /// <param name="arms">The coding of treatment, or null when it could not be learnt.</param>
    /// <param name="readOutcome">Reads the outcome column.</param>
    /// <param name="formsCatalog">Whether these rows are candidates or their profiles, and so have sources.</param>
    public RecordSet? Read(
        IReadOnlyList<Covariate> covariates, TwoValues? arms, Func<Column, NumberColumn?> readOutcome, bool formsCatalog)
    {
        var treated = Use(
            spec.Data.Treatment, "data.treatment", column => arms?.Read(table, column, spec.Data.Control is not null));
        var outcome = Use(spec.Data.Outcome, "data.outcome", readOutcome);
        var features = covariates.Select(ReadCovariate).ToArray();
        var predictions = spec.Model.Predictions is { } names ? ReadPredictions(names) : null;
        var plain = spec.SourceColumns().ToDictionary(
            name => name,
            name => formsCatalog ? UseLabels(name, "a level of the capacities")! : Constant(name, "reference"));
        Profiles = formsCatalog && spec.Catalog.Profile is { } profile ? UseLabels(profile, "catalog.profile") : null;
        var weights = spec.Data.Weights is { } weighted ? Use(weighted, "data.weights", ReadWeights) : null;
        var clusters = spec.Data.Cluster is { } clustered ? ReadClusters(clustered) : null;

        var choice = new RowChoice(table);
        choice.LeaveOutOtherArms(treated);
        choice.LeaveOutWeightless(weights);
        choice.LeaveOutIncomplete(used, spec.Data.Missing);
        DroppedIncomplete = choice.DroppedIncomplete;
        int[]? kept = choice.Kept();
        if (failed || kept is [])
        {
            return null;
        }

        var records = new RecordSet(table.Rows, features!, treated!.Values, outcome!.Values, SourceCheck.Join(spec, plain))
        {
            Predictions = predictions,
            Weights = weights?.Values,
            Clusters = clusters,
            Profiles = spec.Catalog.Kind == CatalogKind.File && formsCatalog ? Profiles?.Codes ?? OwnProfiles() : null,
        };
        Profiles = kept is null ? Profiles : Profiles?.Take(kept);
        return kept is null ? records : records.Take(kept);
    }

    private int[] OwnProfiles() => [.. Enumerable.Range(0, table.Rows.Length)];

    private TextColumn Constant(string name, string label) => new(name, new int[table.Rows.Length], [label]);

    private T? Use<T>(string name, string key, Func<Column, T?> read)
        where T : Column
    {
        var found = site is not null && SourceCheck.IsSite(name) ? Constant(name, site) : table.Find(name, key);
        if (found is null || read(found) is not { } column)
        {
            failed = true;
            return null;
        }

        used.Add(column);
        return column;
    }

    private TextColumn? UseLabels(string name, string key) =>
        Use(name, key, column => table.Labels(column, byValue: false));

    private NumberColumn? ReadWeights(Column column)
    {
        var weights = table.Numbers(column);
        if (weights is null || !weights.Values.Any(weight => weight < 0))
        {
            return weights;
        }

        table.Refuse($"weight {Quote(column.Name)} is negative: {table.Cells(weights, row => weights.Values[row] < 0)}. "
            + $"Correct the cells. If one is a code for missing, set {MissingCodes.Advice(column.Name, "CODE")}.");
        return null;
    }

    /// <summary>A level whose labels repeat from one outer group to the next has a cluster for each pair.</summary>
    private TextColumn? ReadClusters(string name)
    {
        string asLevel = spec.SourceColumns().FirstOrDefault(level => Spelling.Fold(level) == Spelling.Fold(name)) ?? name;
        TextColumn?[] lineage = [.. SourceCheck.Lineage(spec, asLevel).Select(column => UseLabels(column, "data.cluster"))];
        return lineage.Contains(null) ? null : SourceCheck.Join(lineage!) with { Name = name };
    }

    private Column? ReadCovariate(Covariate covariate) =>
        Use<Column>(covariate.Name, "a covariate", column =>
        {
            if (!covariate.IsCategorical)
            {
                // To call a measurement with stray text categorical would give each of its values a term.
                bool mayBeCategories = column is TextColumn { Labels.Length: <= 20 };
                return table.Numbers(
                    column, mayBeCategories ? "If its values are categories, list it in data.categorical." : "");
            }

            var categories = table.Labels(column, byValue: true);
            if (categories.Labels.Length <= InputLimits.Categories)
            {
                return categories;
            }

            table.Refuse($"covariate {Quote(column.Name)} has {Number(categories.Labels.Length)} categories, and the "
                + $"limit is {Number(InputLimits.Categories)}. Group them, or leave it out of data.covariates.");
            return null;
        });

    private NumberColumn[] ReadPredictions(PredictionColumns names)
    {
        var propensity = Use(names.Propensity, "model.predictions.propensity", column => table.Numbers(column));
        if (propensity?.Values is { } values)
        {
            if (values.Any(value => value is < 0 or > 1))
            {
                table.Refuse($"propensity {Quote(propensity.Name)} must lie from 0 to 1, but has "
                    + $"{table.Cells(propensity, row => values[row] is < 0 or > 1)}. "
                    + "Give probabilities, not percentages or log odds.");
            }
            else if (spec.Model.WeightCap is null && values.Any(value => value is 0 or 1))
            {
                table.Refuse($"propensity {Quote(propensity.Name)} is exactly 0 or 1, which makes a weight infinite: "
                    + $"{table.Cells(propensity, row => values[row] is 0 or 1)}. "
                    + "Set model.weight_cap, or trim the predictions as your own analysis does.");
            }
        }

        return
        [
            propensity!,
            Use(names.Control, "model.predictions.control", column => table.Numbers(column))!,
            Use(names.Treated, "model.predictions.treated", column => table.Numbers(column))!,
        ];
    }
}
