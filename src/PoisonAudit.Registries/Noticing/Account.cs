using PoisonAudit.Core.Specs;

namespace PoisonAudit.Registries.Noticing;

/// <summary>What the bets on a source were worth after its first End rows. The best of them was opened at Start.</summary>
internal readonly record struct Run(double LogWorth, Direction Direction, int Start, int End);

/// <summary>The open bets on one source. Worth is kept as a logarithm.</summary>
internal sealed class Account
{
    /// <summary>For each tilt, all its bets together.</summary>
    private readonly double[] worth = [.. Bets.Tilts.Select(_ => double.NegativeInfinity)];

    /// <summary>For each tilt, its best single bet.</summary>
    private readonly (double Worth, int Start)[] best = [.. Bets.Tilts.Select(_ => (double.NegativeInfinity, 0))];

    /// <summary>The places of the source's rows among all the rows.</summary>
    public List<int> Rows { get; } = [];

    /// <summary>The most that the bets have been worth, so that what is noticed does not depend on when one looks.</summary>
    public Run Peak { get; private set; } = new(double.NegativeInfinity, Direction.Up, 0, 0);

    /// <summary>Opens a new bet at each tilt, and settles all of them on the source's next row.</summary>
    public void Add(int row, double score, double logStake, Bets bets)
    {
        double total = double.NegativeInfinity;
        int leader = 0;
        for (int bet = 0; bet < worth.Length; bet++)
        {
            double payoff = bets.LogPayoff(bet, score);
            worth[bet] = LogSum(worth[bet], logStake) + payoff;
            best[bet] =
                best[bet].Worth > logStake ? (best[bet].Worth + payoff, best[bet].Start) : (logStake + payoff, Rows.Count);
            total = LogSum(total, worth[bet]);
            leader = worth[bet] > worth[leader] ? bet : leader;
        }

        Rows.Add(row);
        if (total > Peak.LogWorth)
        {
            Peak = new(total, Bets.Tilts[leader] > 0 ? Direction.Up : Direction.Down, best[leader].Start, Rows.Count);
        }
    }

    private static double LogSum(double left, double right) =>
        Math.Max(left, right) + Math.Log(1 + Math.Exp(-Math.Abs(left - right)));
}
