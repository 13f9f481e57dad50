namespace PoisonAudit.Data.Tables;

/// <summary>Counts rows of some kind and keeps the earliest few, whichever thread reports them first.</summary>
internal sealed class EarliestRows
{
    private const int Shown = 5;
    private readonly SortedList<int, string> earliest = [];
    private readonly System.Collections.BitArray seen = new(0);

    public int Count { get; private set; }

    /// <summary>A row counts once, though a second pass over the file meets it again.</summary>
    public void Add(int row, string description)
    {
        lock (earliest)
        {
            if (row >= seen.Length)
            {
                seen.Length = 2 * row;
            }

            if (!seen[row])
            {
                seen[row] = true;
                Count++;
            }

            earliest[row] = description;
            if (earliest.Count > Shown)
            {
                earliest.RemoveAt(Shown);
            }
        }
    }

    public IEnumerable<string> Describe(Func<int, string> rest) =>
        Count > Shown ? earliest.Values.Append(rest(Count - Shown)) : earliest.Values;
}
