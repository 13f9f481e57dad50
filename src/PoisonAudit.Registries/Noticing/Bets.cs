namespace PoisonAudit.Registries.Noticing;

/// <summary>
/// Bets against a row being like the reference sample's. With x its total influence, standardised and clipped, the bet
/// at the tilt λ multiplies its stake by exp(λx) / M(λ), where M is at least the mean of exp(λx) over honest rows. So no
/// stake grows on average while rows are honest. M is estimated, with allowances for its own sampling error and for
/// sources whose rows are more spread out than the reference's.
/// </summary>
internal sealed class Bets
{
    /// <summary>No single row, however wrong, makes a source unusual.</summary>
    private const double Clip = 4;

    /// <summary>The standard errors that are added to an estimated mean.</summary>
    private const double Doubt = 2.5;

    /// <summary>An honest source's influences may be this many times as spread out.</summary>
    private const double Spread = 1.25;

    private readonly double unit;
    private readonly double[] logMeans;

    /// <param name="influences">Those of the reference rows, which sum to zero.</param>
    /// <param name="overfit">The features for each row of the smaller arm. New rows fit worse by about that share.</param>
    public Bets(double[] influences, double overfit)
    {
        unit = Math.Max(1e-300, Math.Sqrt(influences.Average(influence => influence * influence)));
        double widest = Spread * (1 + (2 * overfit));
        logMeans = Array.ConvertAll(Tilts, tilt => Math.Log(Math.Max(Mean(tilt, 1), Mean(tilt, widest))));

        double Mean(double tilt, double spread)
        {
            double sum = 0, squares = 0, rows = influences.Length;
            foreach (double influence in influences)
            {
                double payoff = Math.Exp(tilt * Score(spread * influence));
                (sum, squares) = (sum + payoff, squares + (payoff * payoff));
            }

            return (sum + (Doubt * Math.Sqrt(Math.Max(0, squares - (sum * sum / rows))))) / rows;
        }
    }

    /// <summary>A small tilt notices many slightly unusual rows, and a large one a few extreme rows.</summary>
    public static double[] Tilts { get; } = [-1, -0.5, -0.25, -0.1, 0.1, 0.25, 0.5, 1];

    /// <summary>x. An influence that overflows says nothing of its direction.</summary>
    public double Score(double influence) => double.IsNaN(influence) ? 0 : Math.Clamp(influence / unit, -Clip, Clip);

    /// <summary>The logarithm of what one of the bets makes of a row.</summary>
    public double LogPayoff(int bet, double score) => (Tilts[bet] * score) - logMeans[bet];
}
