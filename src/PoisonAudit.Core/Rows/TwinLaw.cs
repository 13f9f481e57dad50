using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Rows;

/// <summary>A numeric covariate of the twins: normal, rounded to so many decimals, and held to a range.</summary>
internal sealed record TwinNumber(string Column, double Mean, double Spread, int Decimals, Extremes Range);

/// <summary>A categorical or two-valued covariate of the twins, drawn in proportion to the counts.</summary>
internal sealed record TwinCategory(string Column, string[] Labels, int[] Counts, bool IsNumber)
{
    public bool IsWellFormed() =>
        Labels.Length == Counts.Length && Counts.All(count => count > 0) && Counts.Sum(count => (long)count) <= int.MaxValue
        && Labels.All(label => label is not null && (!IsNumber || Specs.Spelling.Number(label) is not null));

    public bool Equals(TwinCategory? other) =>
        other is not null && (Column, IsNumber) == (other.Column, other.IsNumber)
        && Labels.SequenceEqual(other.Labels) && Counts.SequenceEqual(other.Counts);

    public override int GetHashCode() => Column.GetHashCode(StringComparison.Ordinal);
}

/// <summary>A covariate that also labels sources, so that a twin keeps it.</summary>
/// <param name="Values">Its categories. A number needs none.</param>
/// <param name="Source">The source column whose labels hold it.</param>
/// <param name="Part">Which part of those labels it is, outermost first.</param>
internal sealed record TwinSource(TwinCategory Values, string Source, int Part);

/// <summary>Where a site's rows begin, by their numbers and by their places among all the rows.</summary>
internal sealed record TwinOffset(int FirstRow, long FirstPlace);

/// <summary>
/// The law of a synthetic catalog. It holds totals of the whole sample, and nothing of any one row or source.
/// </summary>
/// <param name="Seed">With a row's draw key, it fixes that row's twin.</param>
/// <param name="Numbers">The covariates that are jointly normal.</param>
/// <param name="Factor">The Cholesky factor of their correlations, laid out as a <see cref="Symmetric"/> matrix.</param>
/// <param name="Categories">The covariates that are drawn one by one.</param>
/// <param name="Kept">The covariates that are not drawn.</param>
internal sealed record TwinLaw(long Seed, TwinNumber[] Numbers, double[] Factor, TwinCategory[] Categories, TwinSource[] Kept)
{
    /// <summary>Every twin's sampling weight, if there are weights.</summary>
    public double? Weight { get; init; }

    /// <summary>The column of clusters, if there is one.</summary>
    public string? Cluster { get; init; }

    /// <summary>For sites that draw their own twins where no level names them. Each counts its places from zero.</summary>
    public TwinOffset[] Offsets { get; init; } = [];

    public bool IsWellFormed() =>
        Symmetric.Fits(Factor, Numbers.Length) && Factor.All(double.IsFinite)
        && Numbers.All(number => number is { Range: { } range, Decimals: > -300 and < 300 }
            && double.IsFinite(number.Mean + number.Spread) && Extremes.IsRange(range.Low, range.High))
        && Categories.All(category => category is { Labels.Length: > 0 } && category.IsWellFormed())
        && Kept.All(kept => kept?.Values.IsWellFormed() == true)
        && Weight is null or (> 0 and < double.PositiveInfinity) && !Offsets.Contains(null);

    public bool Equals(TwinLaw? other) =>
        other is not null && (Seed, Weight, Cluster) == (other.Seed, other.Weight, other.Cluster)
        && Numbers.SequenceEqual(other.Numbers) && Factor.SequenceEqual(other.Factor)
        && Categories.SequenceEqual(other.Categories) && Kept.SequenceEqual(other.Kept)
        && Offsets.SequenceEqual(other.Offsets);

    public override int GetHashCode() => HashCode.Combine(Seed, Numbers.Length);
}
