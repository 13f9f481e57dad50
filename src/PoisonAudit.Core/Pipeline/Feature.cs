using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Pipeline;

/// <summary>One column of the models: a covariate, its square or an indicator, standardised.</summary>
/// <param name="Column">The covariate.</param>
/// <param name="Mean">The feature's reference mean.</param>
/// <param name="Spread">Its reference population standard deviation.</param>
internal sealed record Feature(string Column, double Mean, double Spread)
{
    public bool Squared { get; init; }

    /// <summary>For an indicator, its <see cref="Spelling.Fold"/>ed label.</summary>
    public string? Level { get; init; }

    public string Name => Level is not null ? $"{Column} = {Level}" : Squared ? $"{Column} squared" : Column;

    public ScaledColumn Encode(Column column)
    {
        if (column is TextColumn text)
        {
            double[] matches = Array.ConvertAll(text.Labels, label => Spelling.Fold(label) == Level ? 1.0 : 0.0);
            return new(matches.Gather(text.Codes), Mean, 1 / Spread);
        }

        double[] values = ((NumberColumn)column).Values;
        return new(Squared ? Array.ConvertAll(values, value => value * value) : values, Mean, 1 / Spread);
    }
}
