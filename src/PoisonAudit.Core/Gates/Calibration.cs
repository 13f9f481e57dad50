using PoisonAudit.Core.Models;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Gates;

/// <summary>
/// Chooses a gate's limits so that few honest records are held. Any limits give a true margin, so nothing here bears on
/// soundness. Each measure gets a tail quantile of the reference rows, and then all are stretched by one factor until
/// few enough rows pass any of them.
/// </summary>
internal static class Calibration
{
    /// <summary>The share of a large reference sample that lies beyond the limits.</summary>
    private const double Held = 0.018;

    /// <summary>So many fewer rows do, since limits that are fitted to some rows hold more of the next.</summary>
    private const int Overfit = 3;

    /// <summary>A limit lies at least this far beyond its measure's ninth decile, so a short tail holds nothing.</summary>
    private const double Clearance = 1.25;

    /// <summary>Predictions may lie this share of their range beyond it, and more in a small sample.</summary>
    private const double Overhang = 0.1;

    /// <summary>By <see cref="Measure"/>, the share of the reference rows beyond its first limit.</summary>
    private static readonly double[] Tails =
        [0.003, 0.002, 0.002, 0.002, 0.003, 0.002, 0.002, 0.003, 0.003, 0.003, 0.003, 0.005];

    /// <summary>The leverages come first, in the order of the models.</summary>
    private enum Measure
    {
        Odds = Model.Count,
        Weight,
        Above,
        Below,
        PullUp,
        PullDown,
        TorqueUp,
        TorqueDown,
        Surprise,
    }

    /// <param name="anchor">The fit.</param>
    /// <param name="rows">The rows that it was fitted on.</param>
    /// <param name="outcomes">The values of a two-valued outcome.</param>
    public static GateLimits Of(Anchor anchor, RowFacts[] rows, Extremes? outcomes)
    {
        double[][] measures = [.. Tails.Select(_ => new double[rows.Length])];
        Span<double> own = stackalloc double[Tails.Length];
        for (int row = 0; row < rows.Length; row++)
        {
            MeasureLeftOut(anchor, rows[row], outcomes is not null, own);
            for (int kind = 0; kind < own.Length; kind++)
            {
                measures[kind][row] = own[kind];
            }
        }

        double[] longest = Model.Each(model => FirstLimit(measures[model], Tails[model]));
        var leverage = new Leverages(longest[Model.Propensity], longest[Model.Control], longest[Model.Treated]);
        MeasureLevered(measures, leverage);

        double[] limits = [.. measures.Zip(Tails, FirstLimit)], excess = new double[rows.Length];
        foreach (var (values, limit) in measures.Zip(limits))
        {
            for (int row = 0; row < rows.Length; row++)
            {
                excess[row] = Math.Max(excess[row], values[row] / limit);
            }
        }

        // No order statistic of a few rows lies far enough out.
        int beyond = Math.Max(0, (int)(Held * rows.Length) - Overfit);
        double stretch = Math.Max(1, Sorted(excess)[^(beyond + 1)]) * (1 + (20.0 / rows.Length));
        double Limit(Measure kind) => stretch * limits[(int)kind];
        RowFacts[] passed = [.. rows.Where((_, row) => excess[row] <= stretch)];
        Extremes Around(Func<RowFacts, double> value)
        {
            var (low, high) = Extremes.Of(Array.ConvertAll(passed, row => value(row)))!;
            double overhang = ((Overhang + (20.0 / rows.Length)) * (high - low)) + (1e-9 * Math.Max(-low, high));
            return new(low - overhang, high + overhang);
        }

        return new(
            leverage.Scaled(stretch),
            new(-Math.Log(Limit(Measure.Odds)), Around(row => row.Margin).High),
            Math.Log(Limit(Measure.Surprise)),
            anchor.Preprocessing.IsWeighted ? Limit(Measure.Weight) : 1,
            new(outcomes is null ? -Limit(Measure.PullDown) : 0, Limit(Measure.PullUp)),
            Around(row => row.IfControl),
            Around(row => row.IfTreated),
            Around(row => row.IfTreated - row.IfControl))
        {
            Residual = outcomes is null ? new(-Limit(Measure.Below), Limit(Measure.Above)) : null,
            Torque = outcomes is null
                ? new(-Limit(Measure.TorqueDown) / Math.Sqrt(stretch), Limit(Measure.TorqueUp) / Math.Sqrt(stretch))
                : null,
            Outcomes = outcomes,
        };
    }

    private static double FirstLimit(double[] values, double tail)
    {
        double[] sorted = Sorted(values);
        double Top(double share) => sorted[^Math.Min(sorted.Length, 2 + (int)(share * sorted.Length))];
        return Math.Max(Math.Max(Top(tail), Clearance * Top(0.1)), 1e-100);
    }

    private static double[] Sorted(double[] values)
    {
        double[] sorted = [.. values];
        Array.Sort(sorted);
        return sorted;
    }

    /// <summary>The measures that depend on ℓ, and so on the limits of the leverages.</summary>
    private static void MeasureLevered(double[][] measures, Leverages limits)
    {
        for (int row = 0; row < measures[0].Length; row++)
        {
            double lever = new Leverages(
                measures[Model.Propensity][row], measures[Model.Control][row], measures[Model.Treated][row]).Against(limits);
            double weight = measures[(int)Measure.Weight][row], margin = -Math.Log(measures[(int)Measure.Odds][row]);
            double torque = lever * Math.Sqrt(weight) * measures[(int)Measure.Above][row];
            (measures[(int)Measure.TorqueUp][row], measures[(int)Measure.TorqueDown][row]) = (torque, -torque);
            measures[(int)Measure.Surprise][row] = Math.Exp(Math.Min(GateLimits.SurpriseOf(margin, lever, weight), 100));
        }
    }

    /// <summary>A reference row's measures as a new row would have them: one Newton step from the fit without it.</summary>
    private static void MeasureLeftOut(Anchor anchor, RowFacts row, bool twoValued, Span<double> measures)
    {
        double Inflation(int model, double variance) =>
            1 / Math.Max(0.1, 1 - (row.Weight * variance * row.Leverage.Of(model)));
        static double Variance(double logit) => 1 / (2 + (2 * Math.Cosh(logit)));

        int own = row.Treated ? Model.Treated : Model.Control;
        double inArm = Inflation(own, anchor.Scoring.Logistic ? Variance(row.Own) : 1);
        measures[Model.Propensity] = row.Leverage.Propensity * Inflation(Model.Propensity, Variance(row.Logit));
        measures[Model.Control] = row.Leverage.Control;
        measures[Model.Treated] = row.Leverage.Treated;
        measures[own] *= inArm;

        double margin = row.Margin - (row.Weight * measures[Model.Propensity] / (1 + Math.Exp(row.Margin)));
        double residual = twoValued ? 0 : (row.Outcome - row.Own) * inArm;
        double pull = row.Weight * anchor.Sensitivity(row.Treated, margin) * (twoValued ? 1 : residual);
        measures[(int)Measure.Odds] = Math.Exp(Math.Min(-margin, 100));
        measures[(int)Measure.Weight] = row.Weight;
        (measures[(int)Measure.Above], measures[(int)Measure.Below]) = (residual, -residual);
        (measures[(int)Measure.PullUp], measures[(int)Measure.PullDown]) = (pull, -pull);
    }
}
