using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Registries.Records;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Logs;

/// <summary>The answer to an append.</summary>
/// <param name="Batch">Its id.</param>
/// <param name="Repeated">Whether the registry already had it, so that nothing was added.</param>
/// <param name="Version">The version that took it.</param>
/// <param name="Rows">Its complete rows.</param>
/// <param name="FlaggedRows">Those with a value beyond the reference sample's range.</param>
/// <param name="Warnings">What was dropped, assumed or flagged.</param>
/// <param name="RemainingCapacity">The least room left among its sources, if anything limits them.</param>
[GenerateSerializer, Immutable]
internal sealed record Receipt(
    string Batch, bool Repeated, int Version, int Rows, int FlaggedRows, string[] Warnings,
    int? RemainingCapacity = null);

/// <summary>
/// What the log says of one version, up to a position. It holds no records, and one thread at a time uses it.
/// </summary>
internal sealed class VersionState
{
    private const int MostProblems = 20;

    private readonly string name;
    private readonly Dictionary<string, List<BatchMark>> marks;
    private readonly int lastReferenceRow;

    public VersionState(string name, long start, LogEntry entry, RegistryVersion version)
    {
        (this.name, Start, Position, Renewed) = (name, start, start, entry.Time);
        (Version, Spec, Intake, Book) =
            (entry.Version! with { Marks = [] }, version.Spec, new Intake(version), new SourceBook(version));
        marks = entry.Version.Marks.GroupBy(mark => mark.Id).ToDictionary(same => same.Key, same => same.ToList());
        Batches = entry.Version.Marks.Length;
        lastReferenceRow = version.Sample.Reference.Rows[^1];
    }

    public VersionEntry Version { get; }

    public Spec Spec { get; }

    public Intake Intake { get; }

    public SourceBook Book { get; }

    public long Start { get; }

    public long Position { get; private set; }

    public long Batches { get; private set; }

    public int AppendedRows { get; private set; }

    public int FlaggedRows { get; private set; }

    public DateTimeOffset Renewed { get; private set; }

    public IEnumerable<BatchMark> Marks => marks.Values.SelectMany(same => same);

    /// <summary>Replays the next entry of this version.</summary>
    /// <returns>Its records, numbered after all the earlier ones.</returns>
    public List<RecordSet> Apply(LogEntry entry)
    {
        Position++;
        if (entry.Renewal is not null)
        {
            Book.Renew();
            Renewed = entry.Time;
        }

        List<RecordSet> added = [];
        foreach (var batch in entry.Batches)
        {
            var records = RegistryLog.Decode(batch.Records, batch.Sha256, RegistryKeys.Entry(name, Position));
            added.Add(Add(batch.Mark, records, Intake.Flag(records)));
        }

        return added;
    }

    /// <summary>Moves past an entry of batches that <see cref="Admit"/> has already counted.</summary>
    public void Advance() => Position++;

    /// <summary>Counts a batch in, unless it is known. The caller must then commit it, or discard this state.</summary>
    /// <returns>The receipt, and for a new batch its mark.</returns>
    public (Receipt Receipt, BatchMark? Mark) Admit(string id, string sender, CheckedBatch batch)
    {
        var namesakes = marks.GetValueOrDefault(id) ?? [];
        if (namesakes.Find(known => known.Digest == batch.Digest) is { } same)
        {
            return (ReceiptOf(same, repeated: true, []), null);
        }

        if (namesakes.Exists(known => known.Sender == sender))
        {
            throw new RefusedException(
                Refusal.Conflict, $"Batch {Quote(id)} was already accepted with other records. Give these a new id.");
        }

        InputException.ThrowIfAny(
            [.. Book.Misplaced(batch.Records).Take(MostProblems).Select(problem => $"Batch {Quote(id)}: {problem}")]);
        if (List(Book.Excess(batch.Records).Select(excess => $"({excess})")) is { Length: > 0 } exceeded)
        {
            throw new RefusedException(
                Refusal.Conflict,
                $"Batch {Quote(id)} exceeds the remaining capacity {exceeded}. None of it was added. Send fewer rows, or "
                + "wait until capacities are renewed.");
        }

        var flags = Intake.Flag(batch.Records);
        var mark = new BatchMark(id, sender, batch.Digest, Version.Number, flags.Count);
        Add(mark, batch.Records, flags);
        return (ReceiptOf(mark, repeated: false, flags.Warnings), mark);

        Receipt ReceiptOf(BatchMark mark, bool repeated, string[] flagged) =>
            new(
                id,
                repeated,
                mark.Version,
                batch.Records.Count,
                mark.Flagged,
                [.. batch.Warnings, .. flagged],
                Book.RoomBeside(batch.Records));
    }

    private RecordSet Add(BatchMark mark, RecordSet records, Flags flags)
    {
        marks[mark.Id] = [.. marks.GetValueOrDefault(mark.Id) ?? [], mark];
        int[] rows = [.. Enumerable.Range(lastReferenceRow + AppendedRows + 1, records.Count)];
        Batches++;
        AppendedRows += records.Count;
        FlaggedRows += flags.Count;
        return Book.Add(records, flags) with { Rows = rows };
    }
}
