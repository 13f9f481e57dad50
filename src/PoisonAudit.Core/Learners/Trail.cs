using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core.Learners;

/// <summary>Records in the order in which a search chose them, and how far their first few moved a learner.</summary>
internal sealed class Trail(string start, Candidate[] records, NumberColumn[] predictions)
{
    /// <summary>The tries within this share of the latest one's size are pooled with it.</summary>
    private const double Near = 0.15;

    public string Start => start;

    public Candidate[] Records { get; private set; } = records;

    /// <summary>The learner's latest predictions for the sample's rows.</summary>
    public NumberColumn[] Predictions { get; private set; } = predictions;

    public List<Try> Tries { get; } = [];

    public void Append(Candidate[] more) => Records = [.. Records, .. more];

    public void Note(int size, double movement, NumberColumn[] poisoned)
    {
        Tries.Add(new(size, movement));
        Predictions = poisoned;
    }

    public bool Reaches(double goal) => Tries.Count > 0 && Tries[^1].Movement >= goal;

    public int? SmallestReaching(double goal) =>
        Tries.Where(tried => tried.Movement >= goal).Min(tried => (int?)tried.Size);

    /// <summary>Whether so many records seem to be enough.</summary>
    public bool CanReach(int size, double goal) => SizeFor(goal) <= size;

    /// <summary>
    /// The size that should reach the goal, along a line through the tries near the latest one. Null if they have not
    /// moved. Later records do less than earlier ones, so the line's slope is that since about half the size.
    /// </summary>
    public int? SizeFor(double goal)
    {
        var near = Tries.FindAll(tried => Math.Abs(tried.Size - Tries[^1].Size) <= Near * Tries[^1].Size);
        var (size, movement) = Centre(near);
        if (movement <= 0)
        {
            return null;
        }

        var earlier = Centre(Tries.FindAll(tried => tried.Size >= 0.4 * size && tried.Size <= 0.75 * size));
        double average = movement / size;
        double slope = Math.Clamp((movement - earlier.Movement) / (size - earlier.Size), average / 3, average);
        return (int)Math.Clamp(Math.Ceiling(size + ((goal - movement) / slope)), 1, int.MaxValue);
    }

    private static (double Size, double Movement) Centre(List<Try> tries) =>
        tries.Count == 0 ? (0, 0) : (tries.Average(tried => tried.Size), tries.Average(tried => tried.Movement));

    /// <summary>The mean movement with the first so many records appended.</summary>
    internal sealed record Try(int Size, double Movement);
}
