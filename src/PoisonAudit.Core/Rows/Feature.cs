using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Rows;

/// <summary>A covariate as one number: itself less an origin, or the indicator of one of its values.</summary>
internal record Factor(string Column)
{
    /// <summary>For the indicator of a category, its <see cref="Spelling.Fold"/>ed label.</summary>
    public string? Level { get; init; }

    /// <summary>For the indicator of one of a numeric column's two values, that value.</summary>
    [AfterFirstRelease]
    public double? Value { get; init; }

    /// <summary>What is subtracted from a number before it is squared or multiplied.</summary>
    [AfterFirstRelease]
    public double Origin { get; init; }

    public bool IsIndicator => Level is not null || Value is not null;

    public string Label =>
        Value is { } value ? $"{Column} = {Spelling.Of(value)}" : Level is null ? Column : $"{Column} = {Level}";

    /// <summary>It may be the column's own array.</summary>
    public double[] Read(Column column)
    {
        if (column is TextColumn text)
        {
            double[] matches = Array.ConvertAll(text.Labels, label => Spelling.Fold(label) == Level ? 1.0 : 0.0);
            return matches.Gather(text.Codes);
        }

        double[] values = ((NumberColumn)column).Values;
        if (Value is { } wanted)
        {
            return Array.ConvertAll(values, value => value == wanted ? 1.0 : 0.0);
        }

        return Origin == 0 ? values : Array.ConvertAll(values, value => value - Origin);
    }
}

/// <summary>
/// One column of the models: a factor, its square or its product with another, less a mean, over a spread.
/// </summary>
internal sealed record Feature(string Column, double Mean, double Spread) : Factor(Column)
{
    public bool Squared { get; init; }

    /// <summary>The other side of an interaction.</summary>
    [AfterFirstRelease]
    public Factor? Times { get; init; }

    public string Name => Times is not null ? $"{Label} × {Times.Label}" : Squared ? $"{Label} squared" : Label;

    /// <summary>The covariates that it is made of.</summary>
    public string[] Columns => Times is null ? [Column] : [Column, Times.Column];

    /// <summary>The feature of a factor alone, before it is standardised.</summary>
    public static Feature Of(Factor factor) =>
        new(factor.Column, 0, 1) { Level = factor.Level, Value = factor.Value, Origin = factor.Origin };

    public ScaledColumn Encode(Func<string, Column> covariate)
    {
        double[] values = Read(covariate(Column));
        double[]? others = Squared ? values : Times?.Read(covariate(Times.Column));
        if (others is null)
        {
            return new(values, Mean, 1 / Spread);
        }

        double[] products = new double[values.Length];
        for (int row = 0; row < products.Length; row++)
        {
            products[row] = values[row] * others[row];
        }

        return new(products, Mean, 1 / Spread);
    }
}
