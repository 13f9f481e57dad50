using System.Globalization;
using MathNet.Numerics.Distributions;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Threats;

/// <summary>
/// The profiles of a synthetic catalog. Each row has a twin that keeps its sources and nothing else. No value of a row
/// is read, so a list of the rows' sources serves as well as the rows.
/// </summary>
internal static class Twins
{
    public static RecordSet Draw(this TwinLaw law, RecordSet rows)
    {
        long[] keys = rows.DrawKeys ?? throw new InvalidOperationException("The sample was built without draw keys.");
        keys = law.Offsets.Length == 0 ? keys : [.. keys.Zip(rows.Rows, (key, row) =>
            key + (Array.FindLast(law.Offsets, offset => offset.FirstRow <= row)?.FirstPlace ?? 0))];
        Column[] covariates =
        [
            .. Numbers(law, keys),
            .. law.Categories.Select(category => Spelt(category, Codes(law.Seed, category, keys), rows)),
            .. law.Kept.Select(kept => Keep(kept, rows)),
        ];
        return new(rows.Rows, covariates, new double[rows.Count], new double[rows.Count], rows.Sources)
        {
            Weights = law.Weight is { } weight ? [.. Enumerable.Repeat(weight, rows.Count)] : null,
            Clusters = law.Cluster is { } cluster ? Clusters(cluster, covariates, rows) : null,
            DrawKeys = keys,
        };
    }

    /// <summary>Rounding keeps the last bits of the totals, which depend on the shards, out of the catalog.</summary>
    public static double Round(double value, int decimals)
    {
        double scale = Math.Pow(10, Math.Abs(decimals));
        return (decimals >= 0 ? Math.Round(value * scale) / scale : Math.Round(value / scale) * scale) + 0.0;
    }

    private static NumberColumn[] Numbers(TwinLaw law, long[] keys)
    {
        var columns = Array.ConvertAll(law.Numbers, number => new NumberColumn(number.Column, new double[keys.Length]));
        ulong[] streams = Array.ConvertAll(law.Numbers, number => Stream(law.Seed, number.Column));
        double[] normals = new double[columns.Length];
        for (int row = 0; row < keys.Length; row++)
        {
            for (int j = 0; j < columns.Length; j++)
            {
                var (_, mean, spread, decimals, range) = law.Numbers[j];
                normals[j] = Normal.InvCDF(0, 1, DrawKeys.Uniform(keys[row], streams[j]));
                double standard = Lanes.Dot(law.Factor.AsSpan(Symmetric.Index(j, 0), j + 1), normals);
                columns[j].Values[row] = Math.Clamp(Round(mean + (spread * standard), decimals), range.Low, range.High);
            }
        }

        return columns;
    }

    private static int[] Codes(long seed, TwinCategory category, long[] keys)
    {
        int total = 0;
        double[] ends = Array.ConvertAll(category.Counts, count => (double)(total += count));
        ulong stream = Stream(seed, category.Column);
        return Array.ConvertAll(
            keys, key => ~Array.BinarySearch(ends, Math.Floor(DrawKeys.Uniform(key, stream) * total) + 0.5));
    }

    private static ulong Stream(long seed, string column) =>
        DrawKeys.Mix(DrawKeys.Mix((ulong)seed) ^ (ulong)DrawKeys.Hash(column));

    /// <summary>
    /// Categories are known by their folded labels. They are spelt as the rows spell them, where that is known.
    /// </summary>
    private static Column Spelt(TwinCategory category, int[] codes, RecordSet rows)
    {
        var column = new TextColumn(category.Column, codes, category.Labels);
        var own = Array.Find(rows.Covariates, covariate => covariate.Name == category.Column) as TextColumn;
        var spellings = (own?.Labels ?? []).DistinctBy(Spelling.Fold).ToDictionary(Spelling.Fold);
        return category.IsNumber
            ? column.ToNumbers(Array.ConvertAll(column.Labels, label => double.Parse(label, CultureInfo.InvariantCulture)))
            : column.Relabel(column.Labels.Select(label => spellings.GetValueOrDefault(label, label)));
    }

    private static Column Keep(TwinSource kept, RecordSet rows)
    {
        var (values, name, part) = kept;
        var source = rows.Sources.First(column => column.Name == name);
        var own = TextColumn.Of(name, source.Codes.Select(code => SourceLabel.Part(source.Labels[code], part)));
        string[] labels = Array.ConvertAll(own.Labels, label =>
            Known(label) ?? throw new InvalidOperationException($"A source is not one of the values of '{values.Column}'."));
        return Spelt(values with { Labels = labels }, own.Codes, rows);

        string? Known(string label) => values.IsNumber
            ? Spelling.Number(label) is { } number ? Spelling.Of(number) : null
            : Array.Find(values.Labels, level => level == Spelling.Fold(label) || level == Spelling.FoldValue(label));
    }

    /// <summary>A twin is in its source's cluster, or in that of its drawn covariate, or else in one of its own.</summary>
    private static TextColumn Clusters(string name, Column[] covariates, RecordSet rows)
    {
        bool IsIt(Column column) => Spelling.Fold(column.Name) == Spelling.Fold(name);
        return Array.Exists(rows.Sources, IsIt) ? rows.Clusters!
            : Array.Find(covariates, IsIt) is { } drawn ? TextColumn.From(drawn) with { Name = name }
            : TextColumn.Of(name, rows.Rows.Select(row => $"synthetic {row.ToString(CultureInfo.InvariantCulture)}"));
    }
}
