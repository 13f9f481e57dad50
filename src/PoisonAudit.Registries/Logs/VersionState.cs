using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Logs;

/// <summary>What the log says of one version, up to a position. One thread at a time uses it.</summary>
internal sealed class VersionState
{
    private readonly string name;
    private Standing? standing;
    private (List<KeptRow> Rows, RegistryVersion Version)? reference;

    /// <param name="name">The registry's.</param>
    /// <param name="start">The position of the entry that starts the version.</param>
    /// <param name="entry">That entry.</param>
    /// <param name="stored">The version, with all its stored rows as the reference.</param>
    /// <param name="notes">Which of those rows are aside.</param>
    public VersionState(string name, long start, LogEntry entry, RegistryVersion stored, RowNotes notes)
    {
        (this.name, Start, Position, Renewed, Updated) = (name, start, start, entry.Time, entry.Time);
        Version = entry.Version! with { Marks = [], Created = entry.Version.Created ?? entry.Time };
        (Stored, Erasures, Corrected) = (stored, Version.Erasures, start);
        Roster = new Roster(stored.Sample.Reference, notes, entry.Version.Marks);
    }

    public VersionEntry Version { get; }

    public RegistryVersion Stored { get; }

    public Spec Spec => Stored.Spec;

    public Roster Roster { get; }

    /// <summary>It is another object after each correction. Replaying many corrections makes only the last.</summary>
    public Standing Standing => standing ??= Without(new HashSet<KeptRow>());

    public long Start { get; }

    public long Position { get; private set; }

    /// <summary>The position of the last entry that changed the rows that count, other than by admitting new ones.</summary>
    public long Corrected { get; private set; }

    public DateTimeOffset Renewed { get; private set; }

    /// <summary>The time of the last entry.</summary>
    public DateTimeOffset Updated { get; private set; }

    /// <summary>In all versions.</summary>
    public int Erasures { get; private set; }

    /// <summary>How the version would stand without some rows. It keeps the same reference object if it can.</summary>
    /// <exception cref="Core.InputException">No reference row would be left.</exception>
    public Standing Without(IReadOnlySet<KeptRow> gone)
    {
        List<KeptRow> rows =
            [.. Roster.Rows.Where(row => row is { InReference: true, Counts: true } && !gone.Contains(row))];
        if (reference is not { } known || !known.Rows.SequenceEqual(rows))
        {
            known = (rows, rows.Count == Stored.Sample.Reference.Count ? Stored : Stored.Over(rows));
            reference = known;
        }

        return new Standing(known.Version, Roster, gone);
    }

    /// <summary>Replays the next entry of this version.</summary>
    public void Apply(LogEntry entry)
    {
        foreach (var batch in entry.Batches)
        {
            var records = RegistryLog.Decode(batch.Records, batch.Sha256, RegistryKeys.Entry(name, Position + 1));
            Add(batch, records, entry.Time);
        }

        Advance(entry);
    }

    /// <summary>Counts in a batch of the next entry. The caller must then commit it, or discard this state.</summary>
    public KeptBatch Add(BatchEntry entry, RecordSet records, DateTimeOffset time)
    {
        var batch = Roster.Add(entry.Mark with { Time = time }, records, entry.Ids, entry.Held ?? []);
        if (batch.Rows.Exists(row => row is { Counts: true, Earlier: not null }))
        {
            (standing, Corrected) = (null, Position + 1);
        }

        standing?.Add(batch);
        return batch;
    }

    /// <summary>Moves past the next entry, whose batches have been added.</summary>
    public void Advance(LogEntry entry)
    {
        (Position, Updated) = (Position + 1, entry.Time);
        if (entry.Erasure)
        {
            (Erasures, Corrected) = (Erasures + 1, Position);
        }

        if (entry.Renewal is not null)
        {
            Roster.Renew();
            standing?.Book.Renew();
            Renewed = entry.Time;
        }

        if (entry.Review is { } review)
        {
            Roster.Apply(review);
            (standing, Corrected) = (null, review.Fate == Fate.Rejected ? Corrected : Position);
        }
    }

    /// <summary>The state in which a rebase would start the next version, before anything is stored.</summary>
    public (RegistryVersion Stored, RowNotes Notes, VersionEntry Entry) Rebased(
        string request, IReadOnlyDictionary<KeptRow, string> toHold)
    {
        var (records, notes) = Roster.Carry(_ => true, toHold);
        return (Stored.Over(records), notes, Version with
        {
            Number = Version.Number + 1,
            Request = request,
            EarlierRequests = [.. Version.EarlierRequests, Version.Request],
            Marks = [.. Roster.Batches.Select(batch => batch.Mark)],
            Erasures = Erasures,
            FileSha256 = null,
        });
    }

    /// <summary>The reference with which a rebase would start the next version.</summary>
    public RegistryVersion NextReference(IReadOnlyDictionary<KeptRow, string> toHold)
    {
        var (stored, notes, entry) = Rebased("", toHold);
        var start = new LogEntry(Updated) { Version = entry };
        return new VersionState(name, Position + 1, start, stored, notes).Standing.Version;
    }
}
