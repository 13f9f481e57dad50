using PoisonAudit.Core.Samples;

namespace PoisonAudit.Registries.Records;

/// <summary>The rows of one batch that stand outside the reference, with each source under its first spelling.</summary>
/// <param name="Batch">The batch.</param>
/// <param name="Admitted">Those that count, if any, numbered after all the earlier ones.</param>
/// <param name="Held">Those that await review, if any.</param>
internal sealed record AppendedRows(KeptBatch Batch, RecordSet? Admitted, RecordSet? Held);

/// <summary>
/// A version as a new registry would have it, if it were given only the rows that stand: those that count, and those
/// that are held. A batch extends it. After any correction it is made again, so none leaves a trace in a figure.
/// </summary>
internal sealed class Standing
{
    private readonly List<AppendedRows> appended = [];
    private readonly List<KeptRow> held = [];
    private readonly List<string> misplaced = [];

    /// <param name="version">With the reference rows that count.</param>
    /// <param name="roster">All the rows.</param>
    /// <param name="without">Rows to leave out, as if they had been replaced.</param>
    public Standing(RegistryVersion version, Roster roster, IReadOnlySet<KeptRow> without)
    {
        (Version, Intake, Book) = (version, new Intake(version, roster.HasIds), new SourceBook(version));
        AddAll(roster.Rows.Take(roster.FirstCharged));
        Book.Renew();
        AddAll(roster.Rows.Skip(roster.FirstCharged));

        void AddAll(IEnumerable<KeptRow> rows)
        {
            foreach (var run in rows.Where(row => !row.InReference && !without.Contains(row)).Runs(row => row.Batch))
            {
                Add(run, checksPlaces: true);
            }
        }
    }

    public RegistryVersion Version { get; }

    public Intake Intake { get; }

    public SourceBook Book { get; }

    public IReadOnlyList<AppendedRows> Appended => appended;

    public IReadOnlyList<KeptRow> Held => held;

    /// <summary>The admitted rows in <see cref="Appended"/>.</summary>
    public int AppendedCount { get; private set; }

    public int FlaggedCount { get; private set; }

    /// <summary>The sources that a correction would leave in two groups.</summary>
    public IReadOnlyList<string> Misplaced => misplaced;

    /// <summary>Takes in a new batch that has displaced no row.</summary>
    public void Add(KeptBatch batch) => Add(batch.Rows, checksPlaces: false);

    /// <summary>The version whose reference is all the rows that count.</summary>
    public RegistryVersion Grown() => Version.Over(
        RecordSets.Concat([Version.Sample.Reference, .. appended.Select(rows => rows.Admitted).OfType<RecordSet>()]));

    private void Add(List<KeptRow> ofOneBatch, bool checksPlaces)
    {
        RecordSet? admitted = null, reserved = null;
        if (ofOneBatch.FindAll(row => row.Counts) is [_, ..] counting)
        {
            var records = Intake.Categories.Meet(KeptRows.Take(counting));
            var flags = Intake.Flag(records);
            int next = Version.Sample.Reference.Rows[^1] + AppendedCount + 1;
            misplaced.AddRange(checksPlaces ? Book.Misplaced(records) : []);
            admitted = Book.Add(records, flags) with { Rows = [.. Enumerable.Range(next, records.Count)] };
            AppendedCount += records.Count;
            FlaggedCount += flags.Count;
        }

        if (ofOneBatch.FindAll(row => row.IsHeld) is [_, ..] waiting)
        {
            reserved = Book.Reserve(KeptRows.Take(waiting));
            held.AddRange(waiting);
        }

        if ((admitted ?? reserved) is not null)
        {
            appended.Add(new AppendedRows(ofOneBatch[0].Batch!, admitted, reserved));
        }
    }
}
