using MathNet.Numerics.Distributions;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Tests.Support;

/// <summary>An estimate with its standard error and its 95% interval.</summary>
internal sealed record NaiveEffect(double Estimate, double StandardError, double Low, double High)
{
    public double End(Direction direction) => direction == Direction.Up ? High : Low;
}

/// <summary>
/// Every estimator, the slow and obvious way, with its preprocessing frozen on a sample. It shares no code with the
/// product and has no formula for a derivative through the fits. An estimate that does not exist is NaN.
/// </summary>
internal sealed class NaiveEstimator
{
    private readonly NaiveRecord[] sample;
    private readonly Spec spec;
    private readonly NaiveFeatures[] features;
    private readonly double meanWeight;
    private readonly double centre;

    public NaiveEstimator(SmallCase study)
    {
        (sample, spec) = (study.Rows, study.Spec);
        var forOutcome = new NaiveFeatures(sample, spec, Model.OutcomeCovariates);
        features = [new NaiveFeatures(sample, spec, Model.PropensityCovariates), forOutcome, forOutcome];
        meanWeight = sample.Average(r => r.Weight ?? 1);
        centre = Model.CenterOutcome && !IsLogistic ? sample.Average(r => Weight(r) * r.Y) : 0;
        Low = Model.OutcomeRange?[0] ?? sample.Min(r => r.Y);
        High = Model.OutcomeRange?[1] ?? sample.Max(r => r.Y);
        Theta = Fit(sample, Weights(sample));
        Estimate = EstimateAt(Theta, sample, Weights(sample));
    }

    /// <summary>The propensity, control and treated models, or null if one has no best fit.</summary>
    public double[][]? Theta { get; }

    public double Estimate { get; }

    public double Low { get; }

    public double High { get; }

    public bool Exists => IsRatio ? Estimate > 0 : !double.IsNaN(Estimate);

    public bool IsRatio => Model.Scale == EffectScale.Ratio;

    private ModelSpec Model => spec.Model;

    private bool IsLogistic => Model.OutcomeModel == OutcomeModel.Logistic;

    public double Weight(NaiveRecord record) => (record.Weight ?? 1) / meanWeight;

    /// <summary>Before any link or clip, and without the outcome's centre.</summary>
    public double Predictor(double[][] theta, int model, NaiveRecord record) =>
        NaiveRegression.Dot(theta[model], features[model].Of(record));

    public double Mean(double[][] theta, NaiveRecord record, int arm)
    {
        double predictor = Predictor(theta, 1 + arm, record);
        return IsLogistic ? NaiveRegression.Sigmoid(predictor)
            : Model.Penalty == Penalty.None ? centre + predictor
            : Math.Clamp(centre + predictor, Low, High);
    }

    public double InverseWeight(double[][] theta, NaiveRecord record)
    {
        double own = NaiveRegression.Sigmoid(((2 * record.A) - 1) * Predictor(theta, 0, record));
        return Math.Min(1 / Math.Clamp(own, 1e-7, 1 - 1e-7), Model.WeightCap ?? double.PositiveInfinity);
    }

    /// <summary>A record's numerator and denominator, before its weight.</summary>
    public (double Numerator, double Denominator) Terms(double[][] theta, NaiveRecord record)
    {
        var (a, y, w) = (record.A, record.Y, InverseWeight(theta, record));
        var (mean0, mean1) = (Mean(theta, record, 0), Mean(theta, record, 1));
        var (control, treated, target) = Model.Estimand switch
        {
            Estimand.Att => ((a * mean0) + ((1 - a) * (w - 1) * (y - mean0)), a * y, a),
            Estimand.Atc => ((1 - a) * y, ((1 - a) * mean1) + (a * (w - 1) * (y - mean1)), 1 - a),
            _ => (mean0 + ((1 - a) * w * (y - mean0)), mean1 + (a * w * (y - mean1)), 1),
        };
        return IsRatio ? (treated, control) : (treated - control, target);
    }

    public double[][]? Refit(NaiveRecord[] added)
    {
        NaiveRecord[] rows = Edited(added);
        return Fit(rows, Weights(rows));
    }

    public double FixedChange(NaiveRecord[] added) => ChangeAt(Theta, added);

    public double RefitChange(NaiveRecord[] added) => added.Length == 0 ? 0 : ChangeAt(Refit(added), added);

    /// <summary>The refitted estimate's derivative in a new record's multiplicity, times the denominator's total.</summary>
    public double TotalInfluence(NaiveRecord record) =>
        Derivative([.. sample, record], [.. Weights(sample), 0], sample.Length)
        * sample.Sum(r => Weight(r) * Terms(Theta!, r).Denominator);

    public NaiveEffect Effect(params NaiveRecord[] added)
    {
        NaiveRecord[] rows = Edited(added);
        double[][]? theta = Refit(added);
        double estimate = EstimateAt(theta, rows, Weights(rows));
        if (double.IsNaN(estimate))
        {
            return new(estimate, estimate, estimate, estimate);
        }

        var terms = Array.ConvertAll(rows, r => Terms(theta!, r));
        double denominator = rows.Select((r, i) => Weight(r) * terms[i].Denominator).Sum();
        double Share(int i) => Model.StandardError == StandardErrorKind.Sandwich
            ? Derivative(rows, Weights(rows), i)
            : Weight(rows[i]) * (terms[i].Numerator - (estimate * terms[i].Denominator)) / denominator;
        double[] totals = spec.Data.Cluster is null
            ? [.. Enumerable.Range(0, rows.Length).Select(Share)]
            : [.. Enumerable.Range(0, rows.Length).GroupBy(i => rows[i].Cluster).Select(cluster => cluster.Sum(Share))];

        double mean = totals.Average();
        double error =
            Math.Sqrt(totals.Sum(total => (total - mean) * (total - mean)) * totals.Length / (totals.Length - 1));
        double quantile = spec.Data.Cluster is null
            ? Normal.InvCDF(0, 1, 0.975)
            : StudentT.InvCDF(0, 1, totals.Length - 1, 0.975);
        double reach = quantile * error;
        return IsRatio
            ? new(estimate, error, estimate * Math.Exp(-reach / estimate), estimate * Math.Exp(reach / estimate))
            : new(estimate, error, estimate - reach, estimate + reach);
    }

    /// <summary>The sample with some candidates appended, removed, or put in place of their profiles' rows.</summary>
    public NaiveRecord[] Edited(NaiveRecord[] set)
    {
        var untouched = sample.ExceptBy(set.Select(r => r.Profile), r => r.Profile);
        return spec.Catalog.Kind == CatalogKind.Removed ? [.. untouched]
            : spec.Catalog.Kind == CatalogKind.Altered ? [.. untouched, .. set]
            : [.. sample, .. set];
    }

    /// <summary>The candidates of each given profile: four to append, two to alter it to, or itself to remove.</summary>
    public NaiveRecord[] Catalog(IEnumerable<NaiveRecord> profiles)
    {
        double[] values = [.. sample.Select(r => r.Y).Distinct().Order()];
        double[][] residuals = [Residuals(0), Residuals(1)];
        double Outcome(NaiveRecord profile, int arm, int end)
        {
            double typical = Mean(Theta!, profile, arm) + Interpolate(residuals[arm], spec.Catalog.ResidualQuantiles[end]);
            return values.Length == 2 ? values[end]
                : spec.Catalog.Outcomes == CatalogOutcomes.Typical ? Math.Clamp(typical, Low, High)
                : end == 0 ? Low
                : High;
        }

        return spec.Catalog.Kind == CatalogKind.Removed ? [.. profiles] :
        [
            .. from profile in profiles
               from arm in Enumerable.Range(0, 2)
               where spec.Catalog.Kind != CatalogKind.Altered || arm == profile.A
               from end in Enumerable.Range(0, 2)
               select profile with { A = arm, Y = Outcome(profile, arm, end) },
        ];
    }

    private static double Interpolate(double[] sorted, double level)
    {
        double position = level * (sorted.Length - 1);
        return double.Lerp(sorted[(int)position], sorted[(int)Math.Ceiling(position)], position % 1);
    }

    private double[] Residuals(int arm) =>
        [.. sample.Where(r => r.A == arm).Select(r => r.Y - Mean(Theta!, r, arm)).Order()];

    private double[] Weights(NaiveRecord[] rows) => Array.ConvertAll(rows, Weight);

    private double ChangeAt(double[][]? theta, NaiveRecord[] added)
    {
        NaiveRecord[] rows = Edited(added);
        return EstimateAt(theta, rows, Weights(rows)) - Estimate;
    }

    /// <summary>By central differences in one row's multiplicity.</summary>
    private double Derivative(NaiveRecord[] rows, double[] weights, int row)
    {
        const double Step = 1e-6;
        double At(double change)
        {
            double[] changed = [.. weights];
            changed[row] += change * Weight(rows[row]);
            return EstimateAt(Fit(rows, changed), rows, changed);
        }

        return (At(Step) - At(-Step)) / (2 * Step);
    }

    private double EstimateAt(double[][]? theta, NaiveRecord[] rows, double[] weights)
    {
        if (theta is null)
        {
            return double.NaN;
        }

        var terms = Array.ConvertAll(rows, r => Terms(theta, r));
        double denominator = NaiveRegression.Dot(weights, Array.ConvertAll(terms, term => term.Denominator));
        double numerator = NaiveRegression.Dot(weights, Array.ConvertAll(terms, term => term.Numerator));
        return denominator > 0 ? numerator / denominator : double.NaN;
    }

    private double[][]? Fit(NaiveRecord[] rows, double[] weights)
    {
        if (rows.DistinctBy(r => r.A).Count() < 2)
        {
            return null;
        }

        double total = weights.Sum();
        double PenaltyOn(int column) => Model.Penalty switch
        {
            Penalty.Ridge => Model.Ridge * total,
            Penalty.Weak => column == 0 ? 0 : 1,
            _ => 0,
        };

        double[]? Solve(int model)
        {
            int[] own = [.. Enumerable.Range(0, rows.Length).Where(i => model == 0 || rows[i].A == model - 1)];
            var regression = new NaiveRegression(
                Array.ConvertAll(own, i => features[model].Of(rows[i])),
                Array.ConvertAll(own, i => model == 0 ? rows[i].A : rows[i].Y - centre),
                Array.ConvertAll(own, i => weights[i]),
                [.. Enumerable.Range(0, features[model].Width).Select(PenaltyOn)],
                model == 0 || IsLogistic);
            return regression.Solve(Theta?[model]);
        }

        return (Solve(0), Solve(1), Solve(2)) is ({ } propensity, { } control, { } treated)
            ? [propensity, control, treated]
            : null;
    }
}
