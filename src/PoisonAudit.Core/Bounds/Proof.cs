namespace PoisonAudit.Core.Bounds;

/// <summary>
/// One claim's bounds at one budget. Any pass of any <see cref="ProofLine"/> holds, so each count keeps its best.
/// </summary>
internal sealed class Proof(Enclosure enclosure)
{
    /// <summary>The least bound so far for exactly k records.</summary>
    private readonly double[] exactly = [0, .. Enumerable.Repeat(double.PositiveInfinity, enclosure.Budget)];

    public Enclosure Enclosure => enclosure;

    /// <summary>The same for at most k records.</summary>
    public double[] Bounds { get; } = [0, .. Enumerable.Repeat(double.PositiveInfinity, enclosure.Budget)];

    public void Accept(double[] movements)
    {
        for (int k = 1; k < movements.Length; k++)
        {
            exactly[k] = movements[k] < exactly[k] ? movements[k] : exactly[k];
            Bounds[k] = Math.Max(Bounds[k - 1], exactly[k]);
        }
    }
}

/// <summary>One way to a <see cref="Bounds.Proof"/>: a form of its claim, and a tuner.</summary>
internal sealed class ProofLine(Proof proof, IClaim claim, ITuner tuner)
{
    private const double NearMiss = 1.015;

    private int passes;
    private int attempts;
    private double best = double.PositiveInfinity;
    private bool hasOverflowed;

    public Proof Proof => proof;

    public IClaim Claim => claim;

    public ITuner Tuner => tuner;

    /// <summary>
    /// A line that differs only in the form of the claim. After a fifth of their passes, the one that is behind ends. One is
    /// preferred, to settle a tie.
    /// </summary>
    public (ProofLine Line, bool IsPreferred)? Rival { get; set; }

    /// <summary>Takes a pass's totals, and returns the count with the largest movement.</summary>
    public (int Records, double Movement) Accept(double[] totals)
    {
        double[] movements = claim.Movements(totals);
        int records = Enumerable.Range(1, totals.Length - 1).MaxBy(k => (movements[k], totals[k], k));
        proof.Accept(movements);
        hasOverflowed = !double.IsFinite(movements[records]);
        best = hasOverflowed ? best : Math.Min(best, movements[records]);
        passes++;
        attempts++;
        return (records, movements[records]);
    }

    /// <summary>Counts a pass that gave no bound.</summary>
    public void Retreat(double[] referenceSums)
    {
        tuner.Retreat(referenceSums);
        attempts++;
    }

    /// <summary>See <see cref="Prover.ProveAsync"/>.</summary>
    public bool IsOpen(double enough, double wanted)
    {
        double bound = proof.Bounds[^1];
        bool isNearMiss = bound >= wanted && bound < NearMiss * wanted;
        bool isBeaten = Rival is var (rival, isPreferred) && Math.Min(passes, rival.passes) >= Math.Max(1, tuner.Passes / 5)
            && (rival.best < best || (isPreferred && rival.best == best));
        return passes < (isNearMiss ? 2 : 1) * tuner.Passes && attempts <= (2 * tuner.Passes) + Bounds.Tuner.MostSetbacks
            && !(bound < enough) && !hasOverflowed && !isBeaten;
    }
}
