using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Records;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Corrections;

/// <summary>What a retraction, release or rejection did.</summary>
/// <param name="ChangedRows">The rows that it concerned. A repeat concerns none.</param>
/// <param name="Batch">The batch afterwards.</param>
[GenerateSerializer, Immutable]
internal sealed record ReviewOutcome(int ChangedRows, BatchSummary Batch);

/// <summary>The batch to retract, or whose held rows to release or reject.</summary>
/// <param name="Batch">Its id.</param>
/// <param name="Number">Its number, which is needed when several senders have used that id.</param>
/// <param name="Rows">Only these of its held rows, by their numbers in its file.</param>
[GenerateSerializer, Immutable]
internal sealed record ReviewRequest(string Batch, int? Number = null, int[]? Rows = null)
{
    public KeptBatch BatchIn(Roster roster) =>
        roster.Named(Batch).Where(batch => batch.Number == (Number ?? batch.Number)).ToList() switch
        {
            [var batch] => batch,
            [] => throw new RefusedException(
                Refusal.NotFound,
                $"This registry has no batch {Quote(Batch)}{(Number is null ? "" : $" with number {Number}")}. "
                + "`poisonaudit registry batches` lists those that it has."),
            var several => throw new RefusedException(
                Refusal.Conflict,
                $"{several.Count} senders have a batch {Quote(Batch)}. Choose one with --number: "
                + $"{List(several.Select(Describe), conjunction: "or")}."),
        };

    /// <summary>The review to log, or null when it would change nothing, and the rows that it concerns.</summary>
    public (Review? Review, int Rows) Decide(KeptBatch batch, Fate? fate, string token)
    {
        if (Rows is not null && (fate is null || Rows.Length == 0))
        {
            throw new InputException(fate is null
                ? "A batch is retracted whole, so leave out rows. To correct some of its rows, replace them."
                : "rows is empty. Name some held rows, or leave it out to decide all of them.");
        }

        if (fate is null)
        {
            int standing = batch.Rows.Count(row => row.Counts || row.IsHeld);
            return (batch.Mark.Retracted ? null : new(batch.Number, null, [], token), standing);
        }

        int[] waiting = [.. batch.Rows.Where(row => row.IsHeld).Select(row => row.Row)];
        var decided = batch.Rows.Where(row => row.Fate == fate && !row.IsRetracted).Select(row => row.Row).ToHashSet();
        if (Rows?.Except(waiting).Except(decided).ToArray() is [_, ..] others)
        {
            throw NotHeld($"does not hold {List(others.Select(row => $"row {row}"), conjunction: "or")} for review");
        }

        int[] chosen = [.. waiting.Intersect(Rows ?? waiting)];
        bool isDone = decided.Count > 0 || (fate == Fate.Released && batch.Rows.TrueForAll(row => row.Counts));
        return chosen.Length > 0 ? (new(batch.Number, fate, chosen, token), chosen.Length)
            : isDone ? (null, 0)
            : throw NotHeld("holds no row for review");
    }

    private static string Describe(KeptBatch batch) =>
        $"{batch.Number} ({Printable(SourceScope.Describe(batch.Mark.Sender) ?? "an analyst")})";

    private RefusedException NotHeld(string predicate) =>
        new(
            Refusal.Conflict,
            $"Batch {Quote(Batch)} {predicate}, so nothing was changed. `poisonaudit registry held` lists the held rows.");
}
