using PoisonAudit.Core.Samples;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Registries.Records;

/// <summary>What was decided about a row.</summary>
internal enum Fate
{
    Admitted,
    Held,

    /// <summary>Held, and then admitted by the registry's keeper.</summary>
    Released,
    Rejected,
}

/// <summary>An accepted batch, numbered from one across all versions.</summary>
internal sealed class KeptBatch(int number, BatchMark mark)
{
    public int Number => number;

    public BatchMark Mark { get; set; } = mark;

    public List<KeptRow> Rows { get; } = [];
}

/// <summary>One row that a registry has taken, whether or not it counts.</summary>
/// <param name="set">The records among which it lies.</param>
/// <param name="position">Its place there.</param>
/// <param name="id">Its <c>data.id</c>.</param>
/// <param name="batch">Null for a row of the first reference sample.</param>
internal sealed class KeptRow(RecordSet set, int position, string? id, KeptBatch? batch)
{
    public RecordSet Set => set;

    public int Position => position;

    public string? Id => id;

    public KeptBatch? Batch => batch;

    /// <summary>Its number in its sender's file. A row that has entered a reference has its number there.</summary>
    public int Row { get; init; } = set.Rows[position];

    public Fate Fate { get; set; }

    /// <summary>Why it was held.</summary>
    public string? Reason { get; init; }

    /// <summary>Whether it belongs to this version's reference while it counts.</summary>
    public bool InReference { get; init; }

    /// <summary>The row that had the same id before it.</summary>
    public KeptRow? Earlier { get; set; }

    /// <summary>Whether a later row with its id has been admitted.</summary>
    public bool IsReplaced { get; set; }

    public bool IsRetracted => batch?.Mark.Retracted == true;

    public bool Counts => Fate is Fate.Admitted or Fate.Released && !IsRetracted && !IsReplaced;

    public bool IsHeld => Fate == Fate.Held && !IsRetracted && !IsReplaced;

    /// <summary>Itself, and then the earlier rows with its id.</summary>
    public IEnumerable<KeptRow> Lineage()
    {
        for (var row = this; row is not null; row = row.Earlier)
        {
            yield return row;
        }
    }
}

internal static class KeptRows
{
    /// <summary>The records of one or more rows, with each source and category under its first spelling.</summary>
    public static RecordSet Gather(this IEnumerable<KeptRow> rows) =>
        RecordSets.Concat([.. rows.Runs(row => row.Set).Select(Take)]).InFirstSpellings();

    /// <summary>Cuts the rows wherever a key changes.</summary>
    public static IEnumerable<List<KeptRow>> Runs(this IEnumerable<KeptRow> rows, Func<KeptRow, object?> key)
    {
        List<KeptRow> run = [];
        foreach (var row in rows)
        {
            if (run.Count > 0 && !ReferenceEquals(key(run[0]), key(row)))
            {
                yield return run;
                run = [];
            }

            run.Add(row);
        }

        if (run.Count > 0)
        {
            yield return run;
        }
    }

    /// <summary>The records of rows that lie in one set, in its order.</summary>
    public static RecordSet Take(List<KeptRow> run) =>
        run.Count == run[0].Set.Count ? run[0].Set : run[0].Set.Take([.. run.Select(row => row.Position)]);

    /// <summary>The first reference sample keeps its file's numbers, and later rows count on from its last.</summary>
    public static RecordSet Numbered(this IReadOnlyList<KeptRow> rows)
    {
        int[] numbers = new int[rows.Count];
        for (int index = 0; index < numbers.Length; index++)
        {
            numbers[index] = rows[index].Batch is null ? rows[index].Row : index == 0 ? 1 : numbers[index - 1] + 1;
        }

        return rows.Gather() with { Rows = numbers };
    }
}
