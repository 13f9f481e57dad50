using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core.Threats;

/// <summary>Where a candidate lies in a catalog, and its place in the list that asked for it.</summary>
internal readonly record struct CatalogPosition(int Index, int Point, int Layer, int Slot);

/// <summary>
/// One shard's candidates, which are never stored. A point is a reference row or a row of the catalog's file. A layer
/// is one way of perturbing every point, and shares the columns that it leaves alone. A slot is an arm and an outcome.
/// A removal uses only its row's first slot, and an alteration the first two, for the low and the high outcome.
/// </summary>
internal sealed class Catalog
{
    private const int Steps = 3;

    private readonly RecordSet reference;
    private readonly Design referenceDesign;
    private readonly Preprocessing preprocessing;
    private readonly SourceCells cells;
    private readonly int slots;

    public Catalog(Sample sample, Preprocessing preprocessing, Design referenceDesign)
    {
        (reference, this.preprocessing, this.referenceDesign) = (sample.Reference, preprocessing, referenceDesign);
        Points = sample.Candidates ?? sample.Reference;
        IsFile = sample.Candidates is not null;
        slots = IsFile ? 1 : CatalogRule.SlotCount;
        cells = new SourceCells(Points);
        Layers = IsFile ? [preprocessing.Encode(Points)]
            : preprocessing.Perturbations.Length == 0 ? [referenceDesign]
            : [referenceDesign, .. PerturbedLayers()];
    }

    public RecordSet Points { get; }

    public bool IsFile { get; }

    public Design[] Layers { get; }

    /// <summary>The distinct combinations of sources.</summary>
    public int Cells => cells.Count;

    /// <summary>The candidates of each profile of a generated catalog.</summary>
    public static int Alternatives(Preprocessing preprocessing) =>
        CatalogRule.SlotCount * (int)Math.Pow(Steps, preprocessing.Perturbations.Length);

    /// <summary>The row of the data, or of the catalog's file, that a candidate comes from.</summary>
    public static long RowOf(long id, Summary summary, Preprocessing preprocessing) =>
        summary.CatalogRows > 0 ? id : id / Alternatives(preprocessing);

    public int CellOf(int point) => cells.Of(point);

    public Candidate Candidate(int point, int layer, int slot) =>
        new((((long)Points.Rows[point] * Layers.Length) + layer) * slots + slot,
            Points.Profiles?[point] ?? Points.Rows[point],
            cells.Labels(cells.Of(point)));

    /// <summary>Those of the candidates that this shard holds.</summary>
    public List<CatalogPosition> Find(long[] ids)
    {
        List<CatalogPosition> found = new(ids.Length);
        for (int index = 0; index < ids.Length; index++)
        {
            var (row, alternative) = Math.DivRem(ids[index], Layers.Length * slots);
            if (PositionOf(Points, row) is >= 0 and int point && alternative >= 0)
            {
                found.Add(new(index, point, (int)alternative / slots, (int)alternative % slots));
            }
        }

        return found;
    }

    /// <summary>Visits every candidate in one of <paramref name="parts"/> equal parts of the points.</summary>
    public void Visit(CatalogRule rule, int part, int parts, CandidateVisitor visit, CancellationToken cancellation)
    {
        Span<double> arms = stackalloc double[slots * Tile.Size], buffer = stackalloc double[slots * Tile.Size];
        for (int layer = 0; layer < Layers.Length; layer++)
        {
            foreach (var tile in Layers[layer].Part(part, parts, cancellation))
            {
                if (IsFile || rule.Kind == EditKind.Remove)
                {
                    visit(CandidateTile.Of(tile) with { Kind = rule.Kind });
                    continue;
                }

                if (rule.Kind == EditKind.Alter)
                {
                    tile.Treated.CopyTo(arms);
                    tile.Treated.CopyTo(arms[tile.Length..]);
                    rule.FillOwnArm(tile, buffer);
                    visit(new CandidateTile(tile, layer, arms, buffer[..(2 * tile.Length)]) { Kind = rule.Kind });
                    continue;
                }

                Span<double> treated = arms[..(slots * tile.Length)], outcomes = buffer[..(slots * tile.Length)];
                treated[..(treated.Length / 2)].Clear();
                Lanes.Fill(treated[(treated.Length / 2)..], 1);
                rule.FillOutcomes(tile, outcomes);
                visit(new CandidateTile(tile, layer, treated, outcomes));
            }
        }
    }

    /// <summary>The rows that the given candidates stand on, as they are.</summary>
    public Design RowsOf(List<CatalogPosition> candidates) =>
        new(candidates.Count, preprocessing.Width, preprocessing.IsWeighted,
            (index, values) => Layers[candidates[index].Layer].CopyRow(candidates[index].Point, values));

    /// <summary>The given candidates as rows, followed by those of the random records that this shard holds.</summary>
    public Design Gather(CatalogRule rule, List<CatalogPosition> candidates, RandomRecord[] random)
    {
        var own = random.Length == 0 ? random : Array.FindAll(random, record => PositionOf(reference, record.Row) >= 0);
        var (treatedAt, outcomeAt) = (referenceDesign.TreatedAt, referenceDesign.OutcomeAt);
        return new Design(candidates.Count + own.Length, preprocessing.Width, preprocessing.IsWeighted, (index, values) =>
        {
            if (index >= candidates.Count)
            {
                var drawn = own[index - candidates.Count];
                referenceDesign.CopyRow(PositionOf(reference, drawn.Row), values);
                (values[treatedAt], values[outcomeAt]) = (drawn.Treated ? 1 : 0, rule.Outcome(values, drawn));
                return;
            }

            var (_, point, layer, slot) = candidates[index];
            Layers[layer].CopyRow(point, values);
            if (!IsFile && rule.Kind.WritesRow)
            {
                slot = rule.Kind == EditKind.Alter ? (2 * (int)values[treatedAt]) + (slot % 2) : slot;
                (values[treatedAt], values[outcomeAt]) = (slot / 2, rule.Outcome(values, slot));
            }
        });
    }

    /// <summary>A numeric covariate's value in a layer: as observed, a step down or a step up, within its range.</summary>
    public double Perturbed(string column, double value, int layer)
    {
        int step = StepOf(column, layer);
        if (step == 0)
        {
            return value;
        }

        var (_, size, range) = preprocessing.Perturbations[PerturbationOf(column)];
        return Math.Clamp(step == 1 ? value - size : value + size, range.Low, range.High);
    }

    /// <summary>Negative for a row that is elsewhere. Rows mostly have no gaps, and then no search is needed.</summary>
    private static int PositionOf(RecordSet records, long row)
    {
        int[] rows = records.Rows;
        long offset = rows.Length == 0 || row > rows[^1] ? -1 : row - rows[0];
        return offset < 0 ? -1
            : offset < rows.Length && rows[offset] == row ? (int)offset
            : rows.AsSpan().BinarySearch((int)row);
    }

    private int PerturbationOf(string? column) =>
        Array.FindIndex(preprocessing.Perturbations, perturbation => perturbation.Column == column);

    /// <summary>Zero for the observed value, one for a step down and two for a step up.</summary>
    private int StepOf(string? column, int layer) =>
        PerturbationOf(column) is >= 0 and int index ? layer / (int)Math.Pow(Steps, index) % Steps : 0;

    private IEnumerable<Design> PerturbedLayers()
    {
        int layers = Alternatives(preprocessing) / slots;
        var observed = preprocessing.FeatureColumns(Points);
        Dictionary<(Feature, int, int), ScaledColumn> moved = [];
        return Enumerable.Range(1, layers - 1).Select(layer =>
            preprocessing.Assemble(
                Points,
                [.. preprocessing.Features.Select((feature, j) => InLayer(feature, layer) ?? observed[j])],
                layers));

        ScaledColumn? InLayer(Feature feature, int layer)
        {
            var key = (feature, First: StepOf(feature.Column, layer), Second: StepOf(feature.Times?.Column, layer));
            if (key is { First: 0, Second: 0 })
            {
                return null;
            }

            if (!moved.TryGetValue(key, out var column))
            {
                column = feature.Encode(name => ColumnIn(name, layer));
                moved[key] = column;
            }

            return column;
        }

        Column ColumnIn(string name, int layer) => Points.Covariate(name) is NumberColumn numbers && StepOf(name, layer) > 0
            ? numbers with { Values = Array.ConvertAll(numbers.Values, value => Perturbed(name, value, layer)) }
            : Points.Covariate(name);
    }
}

internal static class ShardCatalogs
{
    public static Catalog Catalog(this MemoryShard shard, Preprocessing preprocessing) =>
        shard.Derive(preprocessing, static (key, shard) => key.Twins?.Draw(shard.Sample.Reference) is { } twins
            ? new Catalog(shard.Sample with { Reference = twins }, key, key.Encode(twins))
            : new Catalog(shard.Sample, key, shard.Design(key)));
}
