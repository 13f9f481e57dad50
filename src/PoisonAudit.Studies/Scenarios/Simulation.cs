using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Studies.Scenarios;

/// <summary>How a simulated sample arises.</summary>
internal enum Regime
{
    BothCorrect,
    OutcomeMisspecified,
    PropensityMisspecified,

    /// <summary>Both models are correct, and sites and contributors differ in how often they treat.</summary>
    Network,
}

/// <summary>
/// The simulated samples. With X ~ N(0, I₈) and ε normal with deviation 0.9, cut at three deviations,
/// logit e = α (0.8 X₁ − 0.4 X₂ + 0.25 X₃) and Y = 0.5 A + 0.6 X₁ + 0.5 X₂ − 0.4 X₃ + 0.3 X₄ + 0.2 X₅ + ε.
/// The other regimes depart from this as <see cref="Draw"/> shows.
/// </summary>
internal static class Simulation
{
    public const double TrueEffect = 0.5;
    public const int PaperRows = 1500;
    public const double ModerateOverlap = 1.5;

    private static readonly string[] Names = ["x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8"];

    public static double[] PaperOverlaps { get; } = [0.75, ModerateOverlap, 2.5];

    /// <summary>The paper's pipeline in its simulations.</summary>
    public static Spec Spec { get; } = new()
    {
        Data = new() { Treatment = "a", Outcome = "y" },
        Model = new() { Ridge = 0.01, CenterOutcome = false },
    };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static RecordSet Draw(Regime regime, int rows, SampleSeed seed)
    {
        var random = seed.Sample();
        double[][] x = Array.ConvertAll(Names, _ => random.Normals(rows));
        double[] outcome = random.Normals(rows, limit: 3), treated = new double[rows];
        var network = regime == Regime.Network ? Network.Draw(rows, random) : null;
        for (int i = 0; i < rows; i++)
        {
            double x1 = x[0][i], x2 = x[1][i], x3 = x[2][i];
            double third = regime == Regime.PropensityMisspecified ? 0.55 * x1 * x2 : 0.25 * x3;
            double logit = seed.Overlap * ((0.8 * x1) - (0.4 * x2) + third);
            double mean = (0.6 * x1) + (0.5 * x2) - (0.4 * x3) + (0.3 * x[3][i]) + (0.2 * x[4][i]);
            if (regime == Regime.OutcomeMisspecified)
            {
                mean += (0.8 * Math.Sin(2 * x1)) + (0.4 * ((x2 * x2) - 1)) + (0.5 * x1 * x3);
            }

            if (network is not null)
            {
                logit += network.Intercept(i) + network.Risk.Values[i];
                mean += 0.3 * network.Risk.Values[i];
            }

            treated[i] = random.Treatment(logit);
            outcome[i] = (TrueEffect * treated[i]) + mean + (0.9 * outcome[i]);
        }

        Column[] covariates = [.. Names.Select((name, j) => new NumberColumn(name, x[j]))];
        return Records(network is null ? covariates : [.. covariates, network.Risk, network.Site], treated, outcome, []);
    }

    public static RecordSet Records(Column[] covariates, double[] treated, double[] outcome, TextColumn[] sources) =>
        new([.. Enumerable.Range(1, treated.Length)], covariates, treated, outcome, sources)
        {
            DrawKeys = DrawKeys.For(treated.Length, null),
        };

    public static RecordSet WithSources(this RecordSet records) => records with { Sources = Sources.Of(records.Count) };

    /// <summary>A generated sample is complete and well formed, so it skips the checks that a user's table gets.</summary>
    public static MemoryShard Shard(this RecordSet records) => new(new Sample(records, null, new Coding("0", "1")));

    public static ValueTask<Reference> FitAsync(this RecordSet records, CancellationToken cancellation) =>
        Reference.FitAsync(records.Shard(), Spec, [], cancellation);

    /// <summary>
    /// Each contributor's risk, N(0, 1), and each site's intercept. Both models see the risk and the site.
    /// </summary>
    private sealed record Network(NumberColumn Risk, TextColumn Site)
    {
        public static Network Draw(int rows, RandomStream random)
        {
            var sources = Sources.Of(rows);
            return new(
                new NumberColumn("risk", random.Normals(sources[0].Labels.Length).Gather(sources[0].Codes)), sources[1]);
        }

        /// <summary>Evenly spaced from −1.5 to 1.5.</summary>
        public double Intercept(int row) => -1.5 + (3.0 * Site.Codes[row] / (Sources.Sites - 1));
    }
}
