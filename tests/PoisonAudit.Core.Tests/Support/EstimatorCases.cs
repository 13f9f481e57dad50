using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Tests.Support;

/// <summary>
/// Generated studies of every estimator. The seed decides the penalty, estimand, scale, outcome model and cap; the
/// covariates, with rare levels, squares and interactions; weights and heavy tails; the catalog and the capacities.
/// </summary>
internal sealed class EstimatorCases
{
    private const int ShortCatalog = 5;

    private readonly Random random;
    private readonly Kind[] kinds;
    private readonly bool heavy;
    private readonly bool twoValued;
    private readonly double unevenness;
    private readonly double steepness;
    private readonly double intercept;

    private EstimatorCases(int seed)
    {
        // Neighbouring seeds give correlated first draws, so the seed is scrambled.
        random = new Random(unchecked((int)((uint)seed * 2654435761u >> 1)) ^ (seed * seed));
        kinds = [Kind.Number, .. random.GetItems(Enum.GetValues<Kind>(), random.Next(3))];
        heavy = random.Chance(0.25);
        twoValued = random.Chance(0.4);
        unevenness = random.OneOf(0, 0, 0, 0.3, 1);
        steepness = random.OneOf(0.3, 0.8, 1.5, 3);
        intercept = random.OneOf(0, 0, -1, 0.7);
    }

    private enum Kind
    {
        Number,
        TwoValued,
        Category,
    }

    /// <summary>A study in which no feasible set is larger than the budget. Its estimate need not exist.</summary>
    public static SmallCase Draw(int seed, int rows, int budget, CatalogKind? kind = null)
    {
        var frame = SmallCase.Draw(seed, rows, budget, kind, covariates: 1);
        var capacities = frame.Spec.Capacities with { Network = frame.Spec.Capacities.Network ?? budget };
        return new EstimatorCases(seed).Fill(frame with { Spec = frame.Spec with { Capacities = capacities } });
    }

    /// <summary>Five candidates beside many rows: every subset can be refitted, and bounds are tight.</summary>
    public static SmallCase WithShortCatalog(int seed, int rows)
    {
        var study = Draw(seed, rows, ShortCatalog, CatalogKind.File);
        return study with { FileCatalog = study.FileCatalog![..ShortCatalog] };
    }

    /// <summary>The study under one of the four kinds of standard error.</summary>
    public static SmallCase WithAnyError(SmallCase study, int seed)
    {
        study = study.With(study.Spec.Model with { StandardError = (StandardErrorKind)(seed % 2) });
        if (seed % 4 < 2)
        {
            return study;
        }

        // A catalog's file may bring a cluster of its own.
        int count = 3 + (seed % 7);
        NaiveRecord[] Label(NaiveRecord[] records, int clusters) =>
            [.. records.Select((r, i) => r with { Cluster = $"h{(i + (i / 3)) % clusters}" })];
        return new(
            Label(study.Rows, count),
            study.FileCatalog is { } file ? Label(file, count + 1) : null,
            study.Spec with { Data = study.Spec.Data with { Cluster = "household" } });
    }

    /// <summary>Those of a run of seeds' studies that have an estimate, which must be most of them.</summary>
    public static IEnumerable<(int Seed, SmallCase Study, NaiveEstimator Naive)> Existing(
        int firstSeed, int count, Func<int, SmallCase> draw)
    {
        for (int seed = firstSeed, found = 0; found < count; seed++)
        {
            Assert.InRange(seed - firstSeed, 0, (2 * count) + 10);
            var study = draw(seed);
            var naive = new NaiveEstimator(study);
            if (naive.Exists)
            {
                found++;
                yield return (seed, study, naive);
            }
        }
    }

    /// <summary>The estimator in a line, for a failure's message.</summary>
    public static string Describe(int seed, SmallCase study)
    {
        var model = study.Spec.Model;
        return $"Seed {seed} ({study.Rows.Length} rows, {model.Penalty} {model.Estimand} {model.Scale} {model.OutcomeModel}, "
            + $"cap {model.WeightCap ?? double.PositiveInfinity}{(study.Spec.Data.Weights is null ? "" : ", weighted")})";
    }

    private SmallCase Fill(SmallCase frame)
    {
        NaiveRecord[] sample = [.. frame.Rows.Select((r, index) => Record(r, index, Covariates(index)))];
        NaiveRecord[]? file = frame.FileCatalog?.Select(r => Record(r, sample.Length, NewPoint(sample))).ToArray();
        string[] names = [.. kinds.Select((_, j) => $"x{j}")];
        var spec = frame.Spec with
        {
            Data = frame.Spec.Data with
            {
                Covariates = names,
                Categorical = [.. names.Where((_, j) => kinds[j] == Kind.Category)],
                Squares = random.Chance(0.15) ? ["x0"] : [],
                Interactions = names.Length > 1 && random.Chance(0.25) ? [names[^2..]] : [],
                Weights = unevenness > 0 ? "w" : null,
            },
            Model = Model(names, [.. sample.Concat(file ?? []).Select(r => r.Y)]),
        };
        return new(sample, file, spec);
    }

    private ModelSpec Model(string[] names, double[] outcomes)
    {
        var penalty = random.OneOf(Penalty.Weak, Penalty.Weak, Penalty.None, Penalty.Ridge);
        var model = penalty == Penalty.Ridge
            ? new ModelSpec { Ridge = random.OneOf(0.01, 0.1), CenterOutcome = random.Chance(0.7) }
            : new ModelSpec { Penalty = penalty };
        bool logistic = twoValued && random.Chance(0.75);
        string[]? Subset() => names.Length > 1 && random.Chance(0.2) ? [.. names.Except([random.OneOf(names)])] : null;
        return model with
        {
            Estimand = random.OneOf(Enum.GetValues<Estimand>()),
            Scale = random.Chance(0.35) ? EffectScale.Ratio : EffectScale.Difference,
            OutcomeModel = logistic ? OutcomeModel.Logistic : OutcomeModel.Linear,
            WeightCap = random.OneOf<double?>(null, null, 1.7, 3.1, 10.3),
            OutcomeRange = !logistic && random.Chance(0.15) ? [outcomes.Min() - 1, outcomes.Max() + 2] : null,
            PropensityCovariates = Subset(),
            OutcomeCovariates = Subset(),
        };
    }

    private double Noise() => heavy ? random.Normal() / Math.Max(0.1, random.NextDouble()) : random.Normal();

    private double[] Covariates(int index) => Array.ConvertAll(kinds, kind => kind switch
    {
        Kind.Number => 1 + Noise(),
        Kind.TwoValued => 1 + (index is 0 or 3 ? index % 2 : random.Next(2)),
        _ => index is 0 or 3 ? index % 2 : random.Chance(0.08) ? 2 : random.Next(2),
    });

    private double[] NewPoint(NaiveRecord[] sample) =>
        [.. kinds.Select((kind, j) => kind == Kind.Number ? 1 + Noise() : random.OneOf(sample).X[j])];

    /// <summary>The first four rows give each arm two rows, and both values of a two-valued outcome.</summary>
    private NaiveRecord Record(NaiveRecord frame, int index, double[] x)
    {
        int arm = index < 4 ? index % 2 : random.AtLogit(intercept + (steepness * (x[0] - 1))) ? 1 : 0;
        double signal = (0.8 * arm) + (0.6 * (x.Sum() - x.Length));
        double outcome = !twoValued ? 5 + signal + Noise()
            : index < 4 ? index / 2
            : random.AtLogit(signal - 0.3) ? 1 : 0;
        double? weight = unevenness > 0 ? 3 * Math.Exp(unevenness * random.Normal()) : null;
        return frame with { X = x, A = arm, Y = outcome, Weight = weight };
    }
}
