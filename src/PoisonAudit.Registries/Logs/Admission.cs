using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Registries.Records;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Logs;

/// <summary>The answer to an append.</summary>
/// <param name="Batch">Its id.</param>
/// <param name="Repeated">Whether the registry already had it, so that nothing was added.</param>
/// <param name="Version">The version that took it.</param>
/// <param name="Rows">Its complete rows, the held ones too.</param>
/// <param name="FlaggedRows">The admitted ones with a value unlike the reference sample's.</param>
/// <param name="Warnings">What was dropped, assumed, flagged or held.</param>
/// <param name="RemainingCapacity">The least room left among its sources, if anything limits them.</param>
/// <param name="HeldRows">Its rows that await review.</param>
/// <param name="ReplacedRows">The earlier rows that it has just replaced.</param>
[GenerateSerializer, Immutable]
internal sealed record Receipt(
    string Batch, bool Repeated, int Version, int Rows, int FlaggedRows, string[] Warnings,
    int? RemainingCapacity = null, int HeldRows = 0, int ReplacedRows = 0);

/// <summary>Decides about one batch, in its turn. Nothing changes until <see cref="Accept"/>.</summary>
internal sealed class Admission(VersionState state, Arrival arrival)
{
    private const int MostProblems = 20;

    private readonly RecordSet records = arrival.Batch.Records;
    private readonly HashSet<KeptRow> displaced = [];
    private readonly bool[] replaces = new bool[arrival.Batch.Records.Count];

    private string Subject => $"Batch {Quote(arrival.File.Id)}";

    /// <summary>The receipt, if the registry has the batch already.</summary>
    public Receipt? Repeat()
    {
        var namesakes = state.Roster.Named(arrival.File.Id);
        if (namesakes.FirstOrDefault(known => known.Mark.Digest == arrival.Batch.Digest) is { } same)
        {
            return ReceiptOf(same, repeated: true, same.Mark.Retracted
                ? [$"{Subject} has been retracted since, so its rows do not count. To add them again, use a new id."]
                : []);
        }

        return namesakes.FirstOrDefault(known => known.Mark.Sender == arrival.Sender) switch
        {
            null => null,
            { Mark.Digest: "" } => throw Conflict(
                "was already accepted, and a record of it has been erased since. Nothing was added. If these are other "
                + "records, give them a new id."),
            _ => throw Conflict("was already accepted with other records. Give these a new id."),
        };
    }

    /// <summary>Refuses a batch that does not fit.</summary>
    /// <returns>How the version would stand without the rows that the batch replaces.</returns>
    public Standing Check()
    {
        FindDisplaced();
        var standing = displaced.Count == 0 ? state.Standing : state.Without(displaced);
        InputException.ThrowIfAny(
            [.. standing.Book.Misplaced(records).Take(MostProblems).Select(problem => $"{Subject}: {problem}")]);
        return List(standing.Book.Excess(records).Select(excess => $"({excess})")) is { Length: > 0 } exceeded
            ? throw Conflict($"exceeds the remaining capacity {exceeded}. None of it was added. Send fewer rows, or "
                + "wait until capacities are renewed.")
            : standing;
    }

    /// <summary>Counts the checked batch in. The caller must then commit its entry, or discard the state.</summary>
    /// <param name="verdicts">In a gated registry, why the gate would hold each row.</param>
    /// <param name="time">That of the entry.</param>
    public (Receipt Receipt, BatchEntry Entry) Accept(string?[]? verdicts, DateTimeOffset time)
    {
        string?[] reasons = verdicts is null ? new string?[records.Count] : Reasons(verdicts);
        HeldRow[] held = [.. records.Rows.Zip(reasons).Where(row => row.Second is not null)
            .Select(row => new HeldRow(row.First, row.Second!))];
        int[] admitted = [.. Enumerable.Range(0, records.Count).Where(row => reasons[row] is null)];
        var flags = state.Standing.Intake.Flag(held.Length == 0 ? records : records.Take(admitted));
        var holds = held.GroupBy(row => row.Reason, row => $"row {row.Row}")
            .Select(rows => $"Held for review, and not yet counted: {List(rows)} ({rows.Key}).");
        string[] warnings = [.. state.Standing.Book.Strangers(records, arrival.Scope), .. flags.Warnings, .. holds];

        var mark = new BatchMark(arrival.File.Id, arrival.Sender, arrival.Batch.Digest, state.Version.Number, flags.Count);
        var entry = new BatchEntry(mark, arrival.File.Token, arrival.Records, arrival.Sha256)
        {
            Ids = arrival.Batch.Ids,
            Held = held.Length == 0 ? null : held,
        };
        return (ReceiptOf(state.Add(entry, records, time), repeated: false, warnings), entry);
    }

    /// <summary>
    /// The margin covers rows that are added. So a source cannot take one away, or bring a category, unseen.
    /// </summary>
    private string?[] Reasons(string?[] verdicts)
    {
        bool[][] unknown = [.. records.Covariates.OfType<TextColumn>().Select(state.Standing.Intake.Categories.Unknown)];
        return
        [
            .. verdicts.Select((verdict, row) =>
                replaces[row] && arrival.Scope is not null ? "replaces an earlier row"
                : Array.Exists(unknown, column => column[row]) ? "a new category"
                : verdict),
        ];
    }

    private void FindDisplaced()
    {
        if (arrival.Batch.Ids is not { } ids)
        {
            InputException.ThrowIfAny(arrival.File.Options.Replace
                ? [$"{Subject} cannot replace rows, since this registry keeps no ids. Its spec had no data.id."]
                : []);
            return;
        }

        List<string> taken = [], foreign = [];
        for (int row = 0; row < ids.Length; row++)
        {
            foreach (var holder in state.Roster.Holders(ids[row]))
            {
                string cell = $"{Quote(ids[row])} in row {records.Rows[row]}";
                taken.AddRange(replaces[row] ? [] : [cell]);
                foreign.AddRange(arrival.Scope?.Covers(holder, state.Spec) == false ? [cell] : []);
                displaced.Add(holder);
                replaces[row] = true;
            }
        }

        if (taken.Count > 0 && !arrival.File.Options.Replace)
        {
            throw Conflict($"has ids that the registry already holds: {List(taken)}. None of it was added. Leave those "
                + "rows out, or send it with --replace if they correct the earlier ones.");
        }

        if (foreign.Count > 0)
        {
            throw new RefusedException(
                Refusal.Forbidden,
                $"This token replaces its own source's rows alone, and another source has {List(foreign.Distinct())}.");
        }
    }

    private Receipt ReceiptOf(KeptBatch batch, bool repeated, string[] warnings) =>
        new(
            arrival.File.Id,
            repeated,
            batch.Mark.Version,
            records.Count,
            batch.Mark.Flagged,
            [.. arrival.Batch.Warnings, .. warnings],
            state.Standing.Book.RoomBeside(records),
            batch.Rows.Count(row => row.IsHeld),
            displaced.Count(row => row.IsReplaced));

    private RefusedException Conflict(string predicate) => new(Refusal.Conflict, $"{Subject} {predicate}");
}
