using PoisonAudit.Registries.Records;
using PoisonAudit.Registries.Text;

namespace PoisonAudit.Registries.Corrections;

/// <summary>A batch, and what has become of its rows.</summary>
/// <param name="Number">From one, in the order of acceptance. It tells apart two senders' batches of one id.</param>
/// <param name="Batch">Its sender's id for it.</param>
/// <param name="Version">The version that took it.</param>
/// <param name="Time">When it was accepted.</param>
/// <param name="Rows">Those that count now.</param>
/// <param name="HeldRows">Those that await review.</param>
/// <param name="RejectedRows">Those that were held and then rejected.</param>
/// <param name="ReplacedRows">Those whose place a later row has taken.</param>
/// <param name="Retracted">Whether it was retracted. All four counts are then zero.</param>
/// <param name="Source">For a contributor's batch, the source for which its token speaks.</param>
[GenerateSerializer, Immutable]
internal sealed record BatchSummary(
    int Number, string Batch, int Version, DateTimeOffset Time, int Rows, int HeldRows, int RejectedRows,
    int ReplacedRows, bool Retracted, string? Source = null)
{
    public static BatchSummary Of(KeptBatch batch)
    {
        var (mark, rows) = (batch.Mark, batch.Rows.FindAll(row => !row.IsRetracted));
        return new(
            batch.Number,
            mark.Id,
            mark.Version,
            mark.Time,
            rows.Count(row => row.Counts),
            rows.Count(row => row.IsHeld),
            rows.Count(row => row.Fate == Fate.Rejected),
            rows.Count(row => row.IsReplaced && row.Fate != Fate.Rejected),
            mark.Retracted,
            SourceScope.Describe(mark.Sender));
    }
}

/// <summary>A page of batches, newest first.</summary>
/// <param name="Batches">The batches.</param>
/// <param name="Next">When more follow, the <c>before</c> that asks for them.</param>
[GenerateSerializer, Immutable]
internal sealed record BatchPage(BatchSummary[] Batches, int? Next = null)
{
    public static BatchPage Of(Roster roster, int limit, int? before)
    {
        BatchSummary[] page =
            [.. roster.Batches.Take((before ?? int.MaxValue) - 1).TakeLast(limit).Reverse().Select(BatchSummary.Of)];
        return new(page, page is [.., { Number: > 1 } oldest] ? oldest.Number : null);
    }
}

/// <summary>A row that awaits review.</summary>
/// <param name="Number">Its batch's.</param>
/// <param name="Batch">That batch's id.</param>
/// <param name="Time">When it arrived.</param>
/// <param name="Row">Its number in its sender's file.</param>
/// <param name="Reason">Why it is held.</param>
/// <param name="Values">By column.</param>
/// <param name="Source">As for its batch.</param>
[GenerateSerializer, Immutable]
internal sealed record HeldRecord(
    int Number, string Batch, DateTimeOffset Time, int Row, string Reason, Dictionary<string, string> Values,
    string? Source = null);

/// <summary>How many rows are held, and a page of them, oldest first.</summary>
[GenerateSerializer, Immutable]
internal sealed record HeldPage(int HeldRows, HeldRecord[] Rows)
{
    public static HeldPage Of(Standing standing, int limit, int skip)
    {
        List<KeptRow> rows = [.. standing.Held.Skip(skip).Take(limit)];
        var columns = rows.Count == 0 ? [] : RegistryRecords.Columns(standing.Version, rows);
        return new(standing.Held.Count,
        [
            .. rows.Select((row, index) => new HeldRecord(
                row.Batch!.Number,
                row.Batch.Mark.Id,
                row.Batch.Mark.Time,
                row.Row,
                row.Reason!,
                columns.ToDictionary(column => column.Name, column => column.Format(index)),
                SourceScope.Describe(row.Batch.Mark.Sender))),
        ]);
    }
}
