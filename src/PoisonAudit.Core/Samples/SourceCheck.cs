using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Labels the source of each candidate, and checks that the capacities fit those labels.</summary>
internal static class SourceCheck
{
    /// <summary>In a federated audit, this column means the participating sites.</summary>
    public static bool IsSite(string column) => Spelling.Fold(column) == "site";

    /// <summary>One column for each of <see cref="Spec.SourceLevels"/>, from the plain labels of each column.</summary>
    public static TextColumn[] Join(Spec spec, IReadOnlyDictionary<string, TextColumn> plain) =>
        [.. spec.SourceLevels().Select(level => Join(Lineage(spec, level.Column).Select(column => plain[column])))];

    /// <summary>One label for each group of the last column, from the plain labels of its <see cref="Lineage"/>.</summary>
    public static TextColumn Join(IEnumerable<TextColumn> lineage) => lineage.Aggregate(Pair);

    /// <summary>The columns that a column is declared within, outermost first, and then itself.</summary>
    public static string[] Lineage(Spec spec, string column) =>
        spec.SourceLevels().FirstOrDefault(level => level.Column == column)?.Within is { } outer
            ? [.. Lineage(spec, outer), column]
            : [column];

    /// <summary>Checks that each chain nests, and that each profile lies in one group of every level.</summary>
    public static void CheckNesting(TableCheck table, Spec spec, RecordSet records, TextColumn? profiles)
    {
        var sources = records.Sources.ToDictionary(column => column.Name);
        var seen = new HashSet<string>();
        foreach (var (key, capacities) in spec.AllCapacities())
        {
            CheckChain($"{key}.levels", capacities.Levels);
            CheckChain($"{key}.crossed", capacities.Crossed);
        }

        foreach (var source in profiles is null ? [] : records.Sources)
        {
            if (Straddler(profiles!, source, records.Rows) is { } straddler)
            {
                table.Refuse($"{straddler}. Give each profile one source, and profiles of different sources "
                    + "different labels.");
            }
        }

        void CheckChain(string key, IReadOnlyList<Level> chain)
        {
            for (int i = 1; i < chain.Count; i++)
            {
                var inner = sources[chain[i - 1].Column];
                var outer = sources[chain[i].Column];
                if (seen.Add(SourceLabel.Join(inner.Name, outer.Name))
                    && Straddler(inner, outer, records.Rows) is { } straddler)
                {
                    table.Refuse($"{key} do not nest: {straddler}. " + (Straddler(outer, inner, records.Rows) is null
                        ? "List the levels innermost first."
                        : $"If its labels repeat from one {Quote(outer.Name)} to the next, add "
                        + $"'within: {Printable(outer.Name)}' to its level. "
                        + "If the two cut across, move one to 'crossed'."));
                }
            }
        }
    }

    /// <summary>The spec with each override spelt as its source is.</summary>
    /// <param name="table">The table whose rows form the catalog.</param>
    /// <param name="spec">The spec.</param>
    /// <param name="sources">The labels of that table.</param>
    /// <param name="whole">Whether it holds every source, so that an override of none of them is a mistake.</param>
    public static Spec ResolveOverrides(TableCheck table, Spec spec, TextColumn[] sources, bool whole)
    {
        var resolved = spec.AllCapacities().Select(named => named.Capacities with
        {
            Levels = [.. named.Capacities.Levels.Select(level => Resolve($"{named.Key}.levels", level))],
            Crossed = [.. named.Capacities.Crossed.Select(level => Resolve($"{named.Key}.crossed", level))],
        }).ToList();
        return spec with
        {
            Capacities = resolved[0],
            Safeguards = spec.Safeguards?.Policies is not { } policies ? spec.Safeguards
                : spec.Safeguards with { Policies = policies.Keys.Zip(resolved.Skip(1)).ToDictionary() },
        };

        Level Resolve(string key, Level level)
        {
            if (level.Overrides is null)
            {
                return level;
            }

            string[] labels = sources.First(column => column.Name == level.Column).Labels;
            string[] known = [.. labels.Select(SourceLabel.Display).Concat(labels.Select(SourceLabel.Inner)).Distinct()];
            var spellings = known.ToLookup(Spelling.Fold);
            var overrides = new Dictionary<string, int>();
            foreach (var (label, capacity) in level.Overrides)
            {
                string? spelt = spellings[Spelling.Fold(label)].FirstOrDefault();
                if (spelt is null && whole)
                {
                    string hint = Suggestion(label, known) is { Length: > 0 } suggestion ? suggestion
                        : $" It has {List(known.Select(Quote))}.";
                    table.Refuse($"{key} overrides {Quote(label)}, which is not in column {Quote(level.Column)}.{hint}");
                }

                if (!overrides.TryAdd(spelt ?? label, capacity))
                {
                    table.Refuse($"{key} overrides {Quote(spelt ?? label)} twice, in two spellings. Keep one.");
                }
            }

            return level with { Overrides = overrides };
        }
    }

    private static TextColumn Pair(TextColumn outer, TextColumn inner)
    {
        var pairs = new Dictionary<long, int>();
        List<string> labels = [];
        int[] codes = new int[inner.Count];
        for (int row = 0; row < codes.Length; row++)
        {
            long pair = ((long)outer.Codes[row] * inner.Labels.Length) + inner.Codes[row];
            if (outer.IsMissing(row) || inner.IsMissing(row))
            {
                codes[row] = -1;
            }
            else if (!pairs.TryGetValue(pair, out codes[row]))
            {
                codes[row] = labels.Count;
                pairs[pair] = labels.Count;
                labels.Add(SourceLabel.Join(outer.Format(row), inner.Format(row)));
            }
        }

        return new(inner.Name, codes, [.. labels]);
    }

    /// <summary>Describes the first inner group that lies in two outer ones.</summary>
    private static string? Straddler(TextColumn inner, TextColumn outer, int[] rows)
    {
        int[] firstRow = new int[inner.Labels.Length];
        Array.Fill(firstRow, -1);
        for (int row = 0; row < rows.Length; row++)
        {
            if (firstRow[inner.Codes[row]] < 0)
            {
                firstRow[inner.Codes[row]] = row;
            }

            int first = firstRow[inner.Codes[row]];
            if (outer.Codes[first] != outer.Codes[row])
            {
                return $"{Group(inner, row)} lies in {Group(outer, first)} (row {rows[first]}) "
                    + $"and in {Group(outer, row)} (row {rows[row]})";
            }
        }

        return null;

        static string Group(TextColumn column, int row) =>
            $"{Printable(column.Name)} {Quote(SourceLabel.Display(column.Format(row)))}";
    }
}
