using PoisonAudit.Core.Samples;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Registries.Records;

/// <summary>
/// Every row and batch that a registry has taken, in the order of arrival. Of the admitted rows that share an id, the
/// latest counts. So to retract a replacement brings back what it replaced. One thread at a time may use it.
/// </summary>
internal sealed class Roster
{
    private readonly List<KeptRow> rows = [];
    private readonly List<KeptBatch> batches = [];
    private readonly Dictionary<string, List<KeptBatch>> namesakes = [];
    private readonly Dictionary<string, KeptRow> latest = [];

    /// <summary>The roster with which a version starts.</summary>
    public Roster(RecordSet records, RowNotes notes, IEnumerable<BatchMark> marks)
    {
        foreach (var mark in marks)
        {
            Add(mark);
        }

        var aside = notes.Aside.ToDictionary(note => note.Position);
        for (int position = 0; position < records.Count; position++)
        {
            var batch = notes.Batches?[position] is > 0 and int number ? batches[number - 1] : null;
            string? id = notes.Ids?[position];
            Add(aside.TryGetValue(position, out var note)
                ? new KeptRow(records, position, id, batch) { Row = note.Row, Fate = note.Fate, Reason = note.Reason }
                : new KeptRow(records, position, id, batch) { InReference = true });
        }

        (HasIds, FirstCharged) = (notes.Ids is not null, rows.Count);
    }

    public bool HasIds { get; }

    public IReadOnlyList<KeptRow> Rows => rows;

    public IReadOnlyList<KeptBatch> Batches => batches;

    /// <summary>The index of the first row that arrived after capacities were last renewed.</summary>
    public int FirstCharged { get; private set; }

    public IReadOnlyList<KeptBatch> Named(string id) => namesakes.GetValueOrDefault(id) ?? [];

    /// <summary>The rows with this id that count or are held.</summary>
    public IEnumerable<KeptRow> Holders(string id) =>
        latest.GetValueOrDefault(RecordIds.Key(id))?.Lineage().Where(row => row.Counts || row.IsHeld) ?? [];

    public void Renew() => FirstCharged = rows.Count;

    public KeptBatch Add(BatchMark mark, RecordSet records, string[]? ids, IEnumerable<HeldRow> held)
    {
        var batch = Add(mark);
        var reasons = held.ToDictionary(row => row.Row, row => row.Reason);
        for (int position = 0; position < records.Count; position++)
        {
            string? reason = reasons.GetValueOrDefault(records.Rows[position]);
            Add(new KeptRow(records, position, ids?[position], batch)
            {
                Fate = reason is null ? Fate.Admitted : Fate.Held,
                Reason = reason,
            });
        }

        return batch;
    }

    public void Apply(Review review)
    {
        var batch = batches[review.Batch - 1];
        batch.Mark = review.Fate is null ? batch.Mark with { Retracted = true } : batch.Mark;
        var reviewed = review.Rows.ToHashSet();
        foreach (var row in batch.Rows)
        {
            row.Fate = row.Fate == Fate.Held && reviewed.Contains(row.Row) ? review.Fate!.Value : row.Fate;
            Settle(row.Id);
        }
    }

    /// <summary>The rows that would count if all the held ones were released.</summary>
    public IEnumerable<KeptRow> WithHeld() =>
        rows.Where(row => (row.Counts || row.IsHeld) && (row.Id is null || Holders(row.Id).First() == row));

    /// <summary>What a version that starts now would store.</summary>
    /// <param name="keeps">Whether a row is stored at all.</param>
    /// <param name="toHold">Counting rows that are to be held, with the reasons.</param>
    public (RecordSet Records, RowNotes Notes) Carry(
        Func<KeptRow, bool> keeps, IReadOnlyDictionary<KeptRow, string> toHold)
    {
        List<KeptRow> kept = [.. rows.Where(keeps)];
        var aside = kept.Select((row, position) =>
            toHold.TryGetValue(row, out string? reason) ? new AsideRow(position, row.Row, Fate.Held, reason)
            : row.Fate is Fate.Held or Fate.Rejected ? new AsideRow(position, row.Row, row.Fate, row.Reason)
            : null);
        return (kept.Numbered(), new RowNotes
        {
            Ids = HasIds ? [.. kept.Select(row => row.Id!)] : null,
            Batches = [.. kept.Select(row => row.Batch?.Number ?? 0)],
            Aside = [.. aside.OfType<AsideRow>()],
        });
    }

    private KeptBatch Add(BatchMark mark)
    {
        var batch = new KeptBatch(batches.Count + 1, mark);
        batches.Add(batch);
        namesakes[mark.Id] = [.. Named(mark.Id), batch];
        return batch;
    }

    private void Add(KeptRow row)
    {
        rows.Add(row);
        row.Batch?.Rows.Add(row);
        if (row.Id is not null)
        {
            string key = RecordIds.Key(row.Id);
            row.Earlier = latest.GetValueOrDefault(key);
            latest[key] = row;
            Settle(row.Earlier?.Id);
        }
    }

    private void Settle(string? id)
    {
        bool isTaken = false;
        foreach (var row in id is null ? [] : latest[RecordIds.Key(id)].Lineage())
        {
            row.IsReplaced = isTaken;
            isTaken |= row.Counts;
        }
    }
}
