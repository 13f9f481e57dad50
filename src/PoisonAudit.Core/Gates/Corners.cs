using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Gates;

/// <summary>Which corners are wanted.</summary>
/// <param name="ControlsRise">Whether a control's term rises with the other arm's prediction.</param>
/// <param name="TreatedRise">The same for a treated record.</param>
/// <param name="EndsOnly">
/// Leaves out the inner knots of the own arm's prediction. The largest work is the same, but the largest term is only a guide.
/// </param>
internal readonly record struct Cover(bool ControlsRise, bool TreatedRise, bool EndsOnly);

/// <summary>
/// The corners of some cells that cover all that a gate admits. Each is a made-up row whose features are its own
/// predictions and the widths of its cells, which fixed coefficients pick out. So the certificate's own bounds for a
/// candidate serve for a corner, and with a little added they hold on its cells.
/// </summary>
internal sealed class Corners
{
    private const int Predictions = 1;
    private const int Widths = Predictions + Model.Count;

    /// <summary>For each model, ℓ with the sign of the shift that enlarges the residual.</summary>
    private const int Outward = Widths + Model.Count;

    private const int Lever = Outward + Model.Count;

    /// <summary>ℓ √ω, whose square divides a price.</summary>
    private const int Discount = Lever + 1;

    private const int Width = Discount + 1;

    private const int MostCells = 256;
    private const int WeightCells = 8;
    private const double WeightRatio = 1.3;
    private const int LeverCells = 8;
    private const double LeverRatio = 1.15;

    private readonly Anchor anchor;
    private readonly GateLimits limits;
    private readonly Corner[] corners;
    private readonly Design design;

    public Corners(Anchor anchor, GateLimits limits, Cover cover)
    {
        (this.anchor, this.limits) = (anchor, limits);
        corners =
        [
            .. OfArm(treated: false, highestOther: cover.ControlsRise, cover.EndsOnly),
            .. OfArm(treated: true, highestOther: cover.TreatedRise, cover.EndsOnly),
        ];
        design = new Design(corners.Length, Width, weighted: true, (index, values) => corners[index].Write(values));
    }

    /// <summary>The most that an admitted record can weigh.</summary>
    public double Heaviest => anchor.Preprocessing.IsWeighted ? limits.Weight : 1;

    /// <summary>At least the work of any admitted record. It is monotone, so some corner has it.</summary>
    public double LargestWork(WorkValues work, CancellationToken cancellation)
    {
        int model = work.Model;
        double[] fit = Pick(Predictions + model);
        fit[Outward + model] = Drift(model, work.Fit);
        var onCorners = work with { Fit = fit, Shifts = new(Root(Lever), Reach(model, work.Shifts)) };
        return Largest(onCorners.Over(design, cancellation));
    }

    /// <summary>At least zero, and at least ω F − Σ price · x² for any admitted record and any refit.</summary>
    /// <param name="multipliers">Centred at the anchor, and with no adjoint.</param>
    /// <param name="restraints">For each model, the multiple of |d|² in the anchor's metric that one record may use.</param>
    /// <param name="cancellation">Stops it.</param>
    public double LargestTerm(Multipliers multipliers, double[] restraints, CancellationToken cancellation)
    {
        double[] prices = Model.Each(model => restraints[model] / limits.Leverage.Of(model));
        var onCorners = multipliers with { Models = Model.Each(model => OnCorners(model, multipliers.Models[model])) };
        var shares = Model.Each(model =>
            new Restraint(Lanes.Scale(Root(Discount), 1 / Math.Sqrt(prices[model])), new double[Width]));
        double[] terms = new CandidateBounds(onCorners, shares, Budget: 1).Over(design, cancellation);

        // At fixed refitted predictions, a term bends in each prediction by its price, and in the own arm's by ωτ more if
        // the outcome follows it. So it exceeds its chord by at most a quarter of that times the squared width.
        for (int i = 0; i < terms.Length; i++)
        {
            var corner = corners[i];
            double tau = limits.Residual is null ? 0 : multipliers.Models[corner.Treated ? Model.Treated : Model.Control].Tau;
            double inMargin = prices[Model.Propensity] / (corner.Lever * corner.Lever);
            double inOwn = ((prices[Model.Control] + prices[Model.Treated]) / (corner.Lever * corner.Lever))
                + (corner.Weight * tau);
            terms[i] += ((inMargin * corner.MarginWidth * corner.MarginWidth)
                + (inOwn * corner.OwnWidth * corner.OwnWidth)) / 4;
        }

        return Largest(terms);
    }

    private static double Largest(double[] values) =>
        Array.Exists(values, double.IsNaN) ? double.PositiveInfinity : Math.Max(0, values.Max()) * (1 + Allowances.Tolerance);

    private static double[] Pick(int column)
    {
        double[] coefficients = new double[Width];
        coefficients[column] = 1;
        return coefficients;
    }

    /// <summary>The whitener under which a corner's h is one of its features.</summary>
    private static double[] Root(int column)
    {
        double[] whitener = new double[Symmetric.Length(Width)];
        whitener[Symmetric.Index(Width - 1, column)] = 1;
        return whitener;
    }

    /// <summary>A record's box, from either end of its cell, is within its reach, its drift and the cell's width.</summary>
    private Multiplier OnCorners(int model, Multiplier real)
    {
        double[] box = Lanes.Sum(Root(Widths + model), Root(Lever), Reach(model, real.Shifts) + Drift(model, real.Fit));
        return new(Pick(Predictions + model), new(box, 1), Pick(Predictions + model), new double[Width], real.Tau);
    }

    /// <summary>The most that a change within an ellipsoid can shift an admitted record's prediction.</summary>
    private double Reach(int model, Ellipsoid shifts)
    {
        var metric = anchor.Metrics[model];
        double ratio = Symmetric.LargestEigenvalue(metric.Matrix, shifts.Whitener, anchor.Preprocessing.Width);
        return shifts.Radius * Math.Sqrt(ratio * limits.Leverage.Of(model)) * (1 + (3 * metric.Rounding));
    }

    /// <summary>The most that its prediction under a fit can differ from the anchor's.</summary>
    private double Drift(int model, double[] fit)
    {
        var metric = anchor.Metrics[model];
        double distance = metric.Norm(Lanes.Sum(fit, anchor.Fit[model], -1));
        return distance * Math.Sqrt(limits.Leverage.Of(model)) * (1 + (3 * metric.Rounding));
    }

    private IEnumerable<Corner> OfArm(bool treated, bool highestOther, bool endsOnly)
    {
        var (own, other) = treated ? (limits.Treated, limits.Control) : (limits.Control, limits.Treated);
        var gap = treated ? new Extremes(-limits.Difference.High, -limits.Difference.Low) : limits.Difference;
        var spread = limits.Residual ?? limits.Outcomes!;
        double fine = anchor.Scoring.Logistic ? 0.4 : (spread.High - spread.Low) / 12;
        int cells = (int)Math.Clamp(Math.Ceiling((own.High - own.Low) / fine), 1, MostCells);
        double width = (own.High - own.Low) / cells;
        foreach (var (weight, margin, marginWidth, lever, allowed) in Cells(treated))
        {
            for (int knot = 0; knot <= cells; knot += endsOnly ? cells : 1)
            {
                // The other arm's range is widened by a cell, so that the chord between two knots stays outside it.
                double prediction = own.Low + (knot * width);
                double opposite = highestOther
                    ? Math.Min(prediction + gap.High, other.High + width)
                    : Math.Max(prediction + gap.Low, other.Low - width);
                var (low, high) = limits.Outcomes ?? new(prediction + allowed.Low, prediction + allowed.High);
                var corner = new Corner(
                    treated, weight, lever, margin, marginWidth, prediction, width, opposite, low, Outward: 1);
                yield return corner;
                yield return corner with { Outcome = high, Outward = -1 };
            }
        }
    }

    /// <summary>
    /// Each of the <see cref="Knots"/> with each cell of ℓ, and the residuals or outcomes that they allow. A corner takes its
    /// cell's largest ω and ℓ, but is allowed all that the least ω and ℓ and the next margin are. So one that is allowed no
    /// more than a corner of larger ℓ is left out.
    /// </summary>
    private IEnumerable<(double Weight, double Margin, double Width, double Lever, Extremes Allowed)> Cells(bool treated)
    {
        foreach (var (weight, lightest, margin, above, width) in Knots())
        {
            double sensitivity = anchor.Sensitivity(treated, above);
            bool isAdmitted = limits.Residual is not null || lightest * sensitivity <= limits.Pull.High;
            Extremes? last = null;
            for (int cell = 0; cell < LeverCells && isAdmitted; cell++)
            {
                double lever = Math.Pow(LeverRatio, -cell), least = cell + 1 < LeverCells ? lever / LeverRatio : 0;
                var allowed = limits.Outcomes ?? limits.Residuals(sensitivity, least, lightest);
                if (allowed != last && GateLimits.SurpriseOf(above, least, lightest) <= limits.Surprise)
                {
                    yield return (weight, margin, width, lever, allowed);
                    last = allowed;
                }
            }
        }
    }

    /// <summary>For each cell of weights, the knots of the margin, each with the next one and its wider side.</summary>
    private IEnumerable<(double Heaviest, double Lightest, double Margin, double Above, double Width)> Knots()
    {
        // Neighbouring inverse weights differ by about 5%.
        var (lowest, highest) = limits.Margin;
        List<double> knots = [lowest];
        while (knots[^1] < highest)
        {
            double step = Math.Min(0.05 * (1 + Math.Exp(knots[^1])), 0.5);
            knots.Add(Math.Min(highest, knots[^1] + Math.Max(step, (highest - lowest) / MostCells)));
        }

        int weightCells = anchor.Preprocessing.IsWeighted ? WeightCells : 1;
        for (int cell = 0; cell < weightCells; cell++)
        {
            double heaviest = Heaviest / Math.Pow(WeightRatio, cell);
            double lightest = weightCells == 1 ? 1 : cell + 1 < weightCells ? heaviest / WeightRatio : 0;
            for (int k = 0; k < knots.Count; k++)
            {
                double below = knots[Math.Max(k - 1, 0)], above = knots[Math.Min(k + 1, knots.Count - 1)];
                double width = Math.Max(knots[k] - below, above - knots[k]);
                yield return (heaviest, lightest, knots[k], above, width);
            }
        }
    }

    private readonly record struct Corner(
        bool Treated, double Weight, double Lever, double Margin, double MarginWidth, double Own, double OwnWidth,
        double Other, double Outcome, int Outward)
    {
        public void Write(Span<double> values)
        {
            double side = Treated ? 1 : -1;
            ReadOnlySpan<double> row =
            [
                1,
                side * Margin, Treated ? Other : Own, Treated ? Own : Other,
                MarginWidth, OwnWidth, OwnWidth,
                -side * Lever, Outward * Lever, Outward * Lever,
                Lever, Lever * Math.Sqrt(Weight),
                Treated ? 1 : 0, Outcome, Weight,
            ];
            row.CopyTo(values);
        }
    }
}
