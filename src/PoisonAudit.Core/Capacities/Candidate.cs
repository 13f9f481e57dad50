namespace PoisonAudit.Core.Capacities;

/// <summary>A catalog record as the capacities see it.</summary>
/// <param name="Id">Its row and alternative, in an order that breaks ties.</param>
/// <param name="Profile">A number that it shares with its alternatives.</param>
/// <param name="Sources">
/// Its label in each source column. A shard that holds a whole group may send null for it, having applied its capacity.
/// </param>
internal readonly record struct Candidate(long Id, long Profile, string?[] Sources);

/// <summary>A candidate with its gain. It sorts by descending gain, then by id.</summary>
internal readonly record struct Ranked(Candidate Candidate, double Gain) : IComparable<Ranked>
{
    /// <summary>What the candidate adds to the estimate's denominator, if the scan asked for that.</summary>
    [AfterFirstRelease]
    public double Denominator { get; init; }

    /// <summary>With its gain around the estimate, given that around the estimate moved by so much.</summary>
    public Ranked Recentred(double movement) => this with { Gain = Gain + (movement * Denominator) };

    public int CompareTo(Ranked other) =>
        Gain > other.Gain ? -1 : Gain < other.Gain ? 1 : Candidate.Id.CompareTo(other.Candidate.Id);
}
