using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>
/// The sums of the rows' terms g = ω (numerator − Centre · denominator) and d = ω · denominator, and of their products.
/// </summary>
internal sealed record ScoreTotals(
    double Rows, double Centre, double Terms, double Squares, double Denominator, double Products, double DenominatorSquares)
{
    /// <summary>The estimate less the centre.</summary>
    public double Change => Terms / Denominator;

    public double Estimate => Centre + Change;

    /// <summary>The standard error with the models held fixed and the rows independent.</summary>
    public double ScoreError => Math.Sqrt(SquaresAround(Estimate) * Rows / (Rows - 1)) / Denominator;

    /// <summary>Whether there is an estimate. A ratio has none unless the mean under control is positive.</summary>
    public bool IsDefined => Denominator > 0 && double.IsFinite(Estimate + ScoreError);

    /// <summary>Σ g² for another centre.</summary>
    public double SquaresAround(double centre)
    {
        double shift = centre - Centre;
        return Math.Max(0, Squares - (shift * ((2 * Products) - (shift * DenominatorSquares))));
    }
}

/// <summary>Asks for the <see cref="ScoreTotals"/> and, if wanted, for Σ ∇g along each of the three models.</summary>
internal sealed record ScoreSums(Coefficients Coefficients, Scoring Scoring, double Centre, bool WithSlopes) : SumQuery
{
    private const int TermSums = 2;
    private const int DenominatorSums = 3;

    /// <summary>Without it, d is taken to be one for every row.</summary>
    [AfterFirstRelease]
    public bool WithDenominator { get; init; }

    public static Coefficients Slopes(double[] sums, int width) =>
        Coefficients.Of(model => sums.AsSpan(TermSums + (model * width), width).ToArray());

    public ScoreTotals Totals(double[] sums, double rows) => WithDenominator
        ? new(rows, Centre, Terms: sums[0], Squares: sums[1], Denominator: sums[^3], Products: sums[^2], sums[^1])
        : new(rows, Centre, Terms: sums[0], Squares: sums[1], Denominator: rows, Products: sums[0], rows);

    public override int Length(int width) =>
        TermSums + (WithSlopes ? Model.Count * width : 0) + (WithDenominator ? DenominatorSums : 0);

    public override bool Fits(int width) => Coefficients.Fits(width) && Scoring.IsWellFormed() && double.IsFinite(Centre);

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        var buffer = Lanes.Aligned(stackalloc double[(8 * Tile.Size) + Lanes.Line]);
        var predictions = Coefficients.Predict(tile, buffer);
        var terms = buffer.Slice(3 * Tile.Size, tile.Length);
        var score = Scoring.Centred(Centre);
        TileScores.Values(Scoring, score, tile, predictions, terms);
        sums[0] += Lanes.Dot(terms, tile.Present);
        sums[1] += Lanes.Dot(terms, terms);
        if (WithDenominator)
        {
            var denominators = buffer.Slice(4 * Tile.Size, tile.Length);
            TileScores.Values(Scoring, Scoring.Denominator, tile, predictions, denominators);
            sums[^3] += Lanes.Dot(denominators, tile.Present);
            sums[^2] += Lanes.Dot(denominators, terms);
            sums[^1] += Lanes.Dot(denominators, denominators);
        }

        if (WithSlopes)
        {
            var slopes = new Predictions(buffer[(5 * Tile.Size)..], tile.Length);
            TileScores.Slopes(Scoring, score, tile, predictions, slopes);
            for (int model = 0; model < Model.Count; model++)
            {
                tile.AddWeightedRows(slopes[model], sums[(TermSums + (model * tile.Width))..]);
            }
        }
    }
}
