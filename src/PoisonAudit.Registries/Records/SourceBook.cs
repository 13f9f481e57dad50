using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Records;

/// <summary>One source at one level, under its first spelling.</summary>
internal sealed class Source(string label, bool inCatalog)
{
    public string Label => label;

    /// <summary>Whether the reference's catalog has profiles of this source.</summary>
    public bool InCatalog => inCatalog;

    /// <summary>The records appended since the reference.</summary>
    public int Rows { get; set; }

    public int Flagged { get; set; }

    /// <summary>The records admitted or held since capacities were last renewed.</summary>
    public int Used { get; set; }
}

/// <summary>
/// Every source that a registry has seen: which group it lies in, and how much of its capacity it has used. Letter
/// case does not make a new source. One thread at a time may use it.
/// </summary>
internal sealed class SourceBook
{
    private readonly CapacitySpec capacities;
    private readonly string[] columns;
    private readonly Dictionary<string, Source>[] sources;
    private readonly Dictionary<Level, Level> folded;
    private readonly List<Nesting> nestings;
    private int used;

    public SourceBook(RegistryVersion version)
    {
        capacities = version.Spec.Capacities;
        var catalog = version.Sample.Candidates ?? version.Sample.Reference;
        columns = Array.ConvertAll(catalog.Sources, column => column.Name);
        sources = Array.ConvertAll(columns, _ => new Dictionary<string, Source>());
        folded = Levels.Distinct().ToDictionary(level => level, level => level with
        {
            Overrides = level.Overrides?.DistinctBy(entry => Key(entry.Key))
                .ToDictionary(entry => Key(entry.Key), entry => entry.Value),
        });
        nestings =
        [
            .. version.Spec.AllCapacities().SelectMany(named => new[] { named.Capacities.Levels, named.Capacities.Crossed })
                .SelectMany(chain =>
                    chain.Zip(chain.Skip(1), (inner, outer) => (Inner: Position(inner), Outer: Position(outer))))
                .Distinct()
                .Select(pair => new Nesting(pair.Inner, pair.Outer, [])),
        ];
        Meet(catalog, inCatalog: true);
    }

    /// <summary>The levels whose capacities are enforced: the first chain, and then the crossed one.</summary>
    public IEnumerable<Level> Levels => capacities.Levels.Concat(capacities.Crossed);

    /// <summary>No more records than this fit, from the sources seen so far. Null when nothing limits them.</summary>
    public long? Room =>
        Levels.Select(level => (long?)Of(level).Sum(source => (long)RoomOf(level, source.Label)))
            .Append(NetworkRoom)
            .Min();

    private int? NetworkRoom => capacities.Network is { } network ? Math.Max(0, network - used) : null;

    /// <summary>The form under which two tidy labels are the same source.</summary>
    public static string Key(string label) => label.ToLowerInvariant();

    /// <summary>The index of a level's column among a record's sources.</summary>
    public int Position(Level level) => Array.IndexOf(columns, level.Column);

    public IReadOnlyCollection<Source> Of(Level level) => sources[Position(level)].Values;

    public int Capacity(Level level, string label) => SourceLabel.Capacity(folded[level], Key(label));

    /// <summary>A replaced row that comes back, or a held correction, can take a source beyond its capacity.</summary>
    public int RoomOf(Level level, string label) =>
        Math.Max(0, Capacity(level, label) - (sources[Position(level)].GetValueOrDefault(Key(label))?.Used ?? 0));

    /// <summary>The group of the outer level in which a known source lies.</summary>
    public string? Parent(Level inner, Level outer, string label) =>
        nestings.Find(nesting => (nesting.Inner, nesting.Outer) == (Position(inner), Position(outer)))!
            .Parents.GetValueOrDefault(Key(label));

    /// <summary>The capacities that are left, with an override for every known source.</summary>
    public CapacitySpec Remaining()
    {
        return capacities with
        {
            Levels = Reduce(capacities.Levels),
            Crossed = Reduce(capacities.Crossed),
            Network = NetworkRoom,
        };

        // Two sources can be displayed alike when labels hold slashes. The larger room then keeps the worst case whole.
        Level[] Reduce(IEnumerable<Level> chain) =>
        [
            .. chain.Select(level => level with
            {
                Overrides = Of(level).GroupBy(source => SourceLabel.Display(source.Label))
                    .ToDictionary(alike => alike.Key, alike => alike.Max(source => RoomOf(level, source.Label))),
            }),
        ];
    }

    /// <summary>One sentence for each source that the batch would put in a second group.</summary>
    public IEnumerable<string> Misplaced(RecordSet batch)
    {
        foreach (var (inner, outer, parents) in nestings)
        {
            Dictionary<string, string> fresh = [];
            foreach (int row in FirstOfEachPair(batch, inner, outer))
            {
                var (label, group) = (batch.Sources[inner].Format(row), batch.Sources[outer].Format(row));
                fresh.TryAdd(Key(label), group);
                string known = parents.GetValueOrDefault(Key(label)) ?? fresh[Key(label)];
                if (Key(known) != Key(group))
                {
                    yield return $"row {batch.Rows[row]} puts {Name(inner, label)} in {Name(outer, group)}, but it "
                        + $"lies in {Name(outer, known)}. A source belongs to one group: correct the row, or give it "
                        + "a label of its own.";
                }
            }
        }
    }

    /// <summary>One sentence for each capacity that the batch would exceed.</summary>
    public IEnumerable<string> Excess(RecordSet batch)
    {
        foreach (var level in Levels)
        {
            var column = batch.Sources[Position(level)];
            foreach (var (label, rows) in column.Labels.Zip(column.Tally())
                .Where(pair => pair.Second > RoomOf(level, pair.First)))
            {
                yield return Exceeds(Name(Position(level), label), rows, RoomOf(level, label), Capacity(level, label));
            }
        }

        if (batch.Count > NetworkRoom)
        {
            yield return Exceeds("the network", batch.Count, NetworkRoom.Value, capacities.Network!.Value);
        }

        static string Exceeds(string who, int rows, int room, int capacity) =>
            $"{who} has room for {Number(room)} of its {Count(capacity, "record")}, and the batch has {Number(rows)}";
    }

    /// <summary>How many more records fit beside every one of these. Null when nothing limits them.</summary>
    public int? RoomBeside(RecordSet batch) =>
        Levels.SelectMany(level => Present(batch.Sources[Position(level)]).Select(label => (int?)RoomOf(level, label)))
            .Append(NetworkRoom)
            .Min();

    /// <summary>Counts a batch in, and returns it with each source under its first spelling.</summary>
    public RecordSet Add(RecordSet batch, Flags flags)
    {
        Meet(batch, inCatalog: false);
        used += batch.Count;
        return batch with { Sources = [.. batch.Sources.Select(Charge)] };

        TextColumn Charge(TextColumn column, int position)
        {
            var byCode = Array.ConvertAll(column.Labels, label => sources[position].GetValueOrDefault(Key(label)));
            for (int row = 0; row < column.Count; row++)
            {
                var source = byCode[column.Codes[row]]!;
                source.Rows++;
                source.Used++;
                source.Flagged += flags.ByPosition[row] ? 1 : 0;
            }

            return column.Relabel(byCode.Select(source => source?.Label));
        }
    }

    /// <summary>Spends capacity on held records, and returns them with each source under its first spelling.</summary>
    public RecordSet Reserve(RecordSet held)
    {
        MeetSources(held, inCatalog: false);
        used += held.Count;
        return held with { Sources = [.. held.Sources.Select(Charge)] };

        TextColumn Charge(TextColumn column, int position)
        {
            Array.ForEach(column.Used(), label => sources[position][Key(label.Text)].Used += label.Rows);
            return column.Relabel(column.Labels.Select(label => sources[position].GetValueOrDefault(Key(label))?.Label));
        }
    }

    /// <summary>A sentence for each level at which a batch has sources that the registry has not seen.</summary>
    /// <param name="batch">Records that have not been added.</param>
    /// <param name="scope">A contributor's. What its token fixes is no slip, and it is told no other labels there.</param>
    public IEnumerable<string> Strangers(RecordSet batch, SourceScope? scope) =>
        from position in Levels.Select(Position).Distinct()
        let labels = Present(batch.Sources[position]).Where(label => !sources[position].ContainsKey(Key(label))).ToList()
        where labels.Count > 0
        let known = scope?.Fixes(columns[position]) == true ? [] : sources[position].Values.AsEnumerable()
        select $"New to the registry, with a capacity of its own: {Introduce(position, labels, known)}.";

    /// <summary>A sentence for each level at which sources have joined since the reference.</summary>
    public IEnumerable<string> Newcomers() =>
        from position in Levels.Select(Position).Distinct()
        let labels = sources[position].Values.Where(source => !source.InCatalog).Select(source => source.Label).ToList()
        where labels.Count > 0
        let known = sources[position].Values.Where(source => source.InCatalog)
        select $"New since the reference: {Introduce(position, labels, known)}.";

    public void Renew()
    {
        used = 0;
        foreach (var source in sources.SelectMany(level => level.Values))
        {
            source.Used = 0;
        }
    }

    /// <summary>Whether an added record has, at some level, a source that the reference's catalog lacks.</summary>
    public bool IsNewcomer(RecordSet records, int row) =>
        Levels.Select(Position).Any(position => !sources[position][Key(records.Sources[position].Format(row))].InCatalog);

    private static IEnumerable<string> Present(TextColumn column) => column.Used().Select(label => label.Text);

    private static IEnumerable<int> FirstOfEachPair(RecordSet records, int inner, int outer) =>
        Enumerable.Range(0, records.Count)
            .DistinctBy(row => (records.Sources[inner].Codes[row], records.Sources[outer].Codes[row]));

    /// <summary>The first few labels, each with the known one that it may be a slip for.</summary>
    private string Introduce(int position, List<string> labels, IEnumerable<Source> known)
    {
        const int Shown = 5;
        var spellings = known.Select(source => SourceLabel.Display(source.Label));
        return $"{Printable(columns[position])} {List(labels.Select(WithNearest), Shown)}";

        string WithNearest(string label, int index) =>
            Quote(SourceLabel.Display(label))
            + (index < Shown && Suggestion(SourceLabel.Display(label), spellings) is [_, .. var question]
                ? $" ({question})"
                : "");
    }

    private void MeetSources(RecordSet records, bool inCatalog)
    {
        for (int position = 0; position < columns.Length; position++)
        {
            foreach (string label in Present(records.Sources[position]))
            {
                sources[position].TryAdd(Key(label), new Source(label, inCatalog));
            }
        }
    }

    private void Meet(RecordSet records, bool inCatalog)
    {
        MeetSources(records, inCatalog);
        foreach (var (inner, outer, parents) in nestings)
        {
            foreach (int row in FirstOfEachPair(records, inner, outer))
            {
                parents.TryAdd(Key(records.Sources[inner].Format(row)), records.Sources[outer].Format(row));
            }
        }
    }

    private string Name(int position, string label) =>
        $"{Printable(columns[position])} {Quote(SourceLabel.Display(label))}";

    /// <summary>Two neighbouring levels of a chain, and the outer label of each inner key.</summary>
    private sealed record Nesting(int Inner, int Outer, Dictionary<string, string> Parents);
}
