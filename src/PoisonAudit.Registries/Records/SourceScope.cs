using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Records;

/// <summary>The one source for which a contributor speaks: a label for some of the source columns.</summary>
internal sealed record SourceScope(IReadOnlyDictionary<string, string> Labels)
{
    /// <summary>The same text for the same source.</summary>
    public string Key =>
        string.Join('\n', Labels.Select(entry => $"{Spelling.Fold(entry.Key)}\t{Spelling.Fold(entry.Value)}")
            .Order(StringComparer.Ordinal));

    /// <summary>
    /// The scope of a source, with every group around it, so that its holder cannot spend another group's capacity.
    /// An empty column name means the innermost level.
    /// </summary>
    /// <exception cref="InputException">A column is no level, or the source's group is unknown and not given.</exception>
    public static SourceScope Resolve(IReadOnlyDictionary<string, string> given, Spec spec, SourceBook book)
    {
        string[] columns =
        [
            .. book.Levels.SelectMany(level => new[] { level.Column, level.Within }).OfType<string>().Distinct(),
        ];
        if (columns.Length == 0 || given.Count == 0)
        {
            throw new InputException(columns.Length == 0
                ? "This registry's spec has no capacities.levels, so its records have no source. Append with an "
                    + "analyst's token."
                : $"Name the source, by {List(columns.Select(Quote), conjunction: "or")}.");
        }

        Dictionary<string, string> labels = [];
        foreach (var (name, label) in given)
        {
            string wanted = Spelling.Fold(name.Length == 0 ? columns[0] : name);
            string column = Array.Find(columns, known => Spelling.Fold(known) == wanted)
                ?? throw new InputException(
                    $"{Quote(name)} is not a level of this registry. It has {List(columns.Select(Quote))}.");
            if (Spelling.Tidy(label ?? "") is not { Length: > 0 } tidy || !labels.TryAdd(column, tidy))
            {
                throw new InputException($"Give {Quote(column)} one label, which is not blank.");
            }
        }

        foreach (var chain in new[] { spec.Capacities.Levels, spec.Capacities.Crossed })
        {
            foreach (var (level, outer) in chain.Zip(chain.Skip(1).Append(null))
                .Where(pair => labels.ContainsKey(pair.First.Column)))
            {
                string joined = Joined(level.Column);
                if (outer is not null && !labels.ContainsKey(outer.Column))
                {
                    labels[outer.Column] = SourceLabel.Inner(
                        book.Parent(level, outer, joined) ?? throw Unplaced(outer.Column));
                }
            }
        }

        return new SourceScope(labels);

        string Joined(string column) =>
            !labels.TryGetValue(column, out string? label) ? throw Unplaced(column)
            : spec.SourceLevels().FirstOrDefault(level => level.Column == column)?.Within is { } within
                ? SourceLabel.Join(Joined(within), label)
                : label;

        static InputException Unplaced(string column) =>
            new($"Say which {Quote(column)} this source lies in, as {Printable(column)}=LABEL.");
    }

    /// <summary>A <see cref="Key"/> as a person would write it, or null for that of no scope.</summary>
    public static string? Describe(string key) => key.Length == 0 ? null : key.Replace('\t', '=').Replace('\n', ' ');

    public bool Fixes(string column) => Labels.Keys.Any(name => Spelling.Fold(name) == Spelling.Fold(column));

    /// <summary>Whether a row has all the scope's labels.</summary>
    public bool Covers(KeptRow row, Spec spec)
    {
        var own = row.Set.Take([row.Position]).SourceColumns(spec).ToLookup(column => Spelling.Fold(column.Name));
        return Labels.All(label =>
            own[Spelling.Fold(label.Key)].Any(column => Spelling.Fold(column.Format(0)) == Spelling.Fold(label.Value)));
    }

    /// <summary>Adds the scope's columns that a batch leaves out.</summary>
    /// <returns>One sentence for each column in which the batch names another source.</returns>
    public string[] Impose(Table batch)
    {
        var table = new TableCheck(batch, "data", new Findings());
        List<string> strangers = [];
        foreach (var (name, label) in Labels)
        {
            var matches = table.Matches(name);
            if (matches.Length == 0)
            {
                batch.Add(new TextColumn(name, new int[batch.Count], [label]));
            }

            foreach (var text in matches.Select(TextColumn.From))
            {
                bool[] other = Array.ConvertAll(text.Labels, own =>
                    Spelling.Fold(own) is { Length: > 0 } key && key != Spelling.Fold(label));
                if (Array.Exists(text.Codes, code => code >= 0 && other[code]))
                {
                    strangers.Add($"This token appends for {Printable(name)} {Quote(label)} alone, and the batch has "
                        + $"{table.Cells(text, row => !text.IsMissing(row) && other[text.Codes[row]])}.");
                }
            }
        }

        return [.. strangers];
    }
}
