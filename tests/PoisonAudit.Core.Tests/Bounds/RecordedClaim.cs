using PoisonAudit.Core.Bounds;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>Keeps every pass's bounds on a sum. Those of a <see cref="SpreadTuner"/> can be kept apart.</summary>
internal sealed class RecordedClaim(Aim aim, RecordedClaim? forSpreads = null) : IClaim
{
    public Aim Aim => aim;

    public IClaim Cautious => forSpreads ?? this;

    public List<double[]> Totals { get; } = [];

    public double[] Movements(double[] totals)
    {
        Totals.Add(totals);
        return totals;
    }
}
