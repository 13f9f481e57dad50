using System.Globalization;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Tests.Support;

/// <summary>A generated study, as tables for the product and as records for <see cref="NaivePipeline"/>.</summary>
internal sealed record SmallCase(NaiveRecord[] Rows, NaiveRecord[]? FileCatalog, Spec Spec)
{
    private static readonly string[] SourceColumns = ["contributor", "site", "month", "season"];

    /// <summary>
    /// The seed decides everything that is not given: heavy tails, separation, a two-valued outcome, the cap, the ridge,
    /// the kind of catalog, and nested or crossed capacities.
    /// </summary>
    public static SmallCase Draw(int seed, int rows, int budget, CatalogKind? kind = null, int? covariates = null)
    {
        var random = new Random(seed);
        bool Chance(double probability) => random.NextDouble() < probability;
        double Normal() => Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());
        T OneOf<T>(params T[] choices) => choices[random.Next(choices.Length)];

        var (heavy, twoValued, width, steepness) =
            (Chance(0.3), Chance(0.2), covariates ?? random.Next(1, 4), OneOf(0.5, 1.5, 3, 50));
        double Noise() => heavy ? Normal() / Math.Max(0.05, random.NextDouble()) : Normal();
        NaiveRecord Record(int index, int profile)
        {
            double[] x = [.. Enumerable.Range(0, width).Select(j => j == 2 ? random.Next(2) : Noise())];
            int a = index < 4 ? index % 2 : Chance(1 / (1 + Math.Exp(-steepness * x[0]))) ? 1 : 0;
            x[0] = index < 4 && steepness > 10 ? ((2 * a) - 1) * Math.Abs(x[0]) : x[0];
            double y = (0.8 * a) + x.Sum() + Noise();
            var place = new Random((seed * 1000) + profile);
            var (site, month) = (place.Next(3), place.Next(4));
            return new(x, a, !twoValued ? y + 3 : index < 4 ? index / 2 : y > 0.5 ? 1 : 0, profile, new()
            {
                ["contributor"] = $"s{site}c{place.Next(2)}",
                ["site"] = $"s{site}",
                ["month"] = $"m{month}",
                ["season"] = $"q{month / 2}",
            });
        }

        NaiveRecord[] sample = [.. Enumerable.Range(0, rows).Select(index => Record(index, index))];
        kind ??= OneOf(CatalogKind.Observed, CatalogKind.Observed, CatalogKind.File, CatalogKind.Perturbed);
        NaiveRecord[]? file = kind != CatalogKind.File
            ? null
            : [.. Enumerable.Range(0, 2 * rows).Select(index => Record(index + 4, random.Next(rows)))];
        var (lowest, highest) = (sample.Concat(file ?? []).Min(r => r.Y), sample.Concat(file ?? []).Max(r => r.Y));

        Level[] Chain(params string[] columns) =>
            [.. columns.Select((column, depth) => new Level(column, 1 + random.Next(depth + 2))).Where(_ => Chance(0.6))];
        var levels = Chance(0.6) ? Chain("contributor", "site") : [];
        if (levels.Length > 0 && Chance(0.3))
        {
            string label = (file ?? sample)[0].Sources[levels[^1].Column];
            levels[^1] = levels[^1] with { Overrides = new Dictionary<string, int> { [label] = random.Next(3) } };
        }

        return new(sample, file, new Spec
        {
            Data = new()
            {
                Treatment = "a",
                Outcome = "y",
                Covariates = [.. Enumerable.Range(0, width).Select(j => $"x{j}")],
            },
            Model = new()
            {
                Ridge = OneOf(0.01, 0.01, 0.05, 0.3),
                CenterOutcome = Chance(0.7),
                WeightCap = OneOf<double?>(null, null, 1.5, 3, 10),
                OutcomeRange = Chance(0.15) ? [lowest - 1, highest + 2] : null,
            },
            Catalog = new()
            {
                Kind = kind.Value,
                Perturb = kind == CatalogKind.Perturbed ? new Dictionary<string, double> { ["x0"] = 0.5 } : null,
                Profile = file is null ? null : "profile",
            },
            Capacities = new()
            {
                Profile = Chance(0.2) && kind is not (CatalogKind.Removed or CatalogKind.Altered) ? 2 : 1,
                Levels = levels,
                Crossed = Chance(0.25) ? Chain("month", "season") : [],
                Network = Chance(0.15) ? Math.Max(1, budget - 1) : null,
            },
            Audit = new() { Budgets = [.. Enumerable.Range(1, budget).Select(Budget.OfRecords)] },
        });
    }

    public NaivePipeline Naive() => new(Rows, Spec.Model);

    public SmallCase With(ModelSpec model) => this with { Spec = Spec with { Model = model } };

    public SmallCase WithThreshold(double threshold) =>
        this with { Spec = Spec with { Audit = Spec.Audit with { Threshold = threshold } } };

    public SmallCase With(params Analysis[] analyses) =>
        this with { Spec = Spec with { Audit = Spec.Audit with { Analyses = analyses } } };

    public CheckedSample Check() => SampleCheck.Run(TableOf(Rows), FileCatalog is null ? null : TableOf(FileCatalog), Spec);

    public Task<AuditResult> AuditAsync() =>
        Audit.RunAsync(Check(), new AuditHost(), TestContext.Current.CancellationToken);

    public async Task<Reference> FitAsync()
    {
        var (sample, spec, _, _) = Check();
        return await Reference.FitAsync(new MemoryShard(sample), spec, [], TestContext.Current.CancellationToken);
    }

    /// <summary>The catalog, in the order of the product's ids.</summary>
    public NaiveRecord[] Candidates(NaivePipeline naive) =>
        FileCatalog ?? naive.Catalog(Profiles(), Spec.Catalog.ResidualQuantiles);

    public NaiveRecord[] Candidates(NaiveEstimator naive) => FileCatalog ?? naive.Catalog(Profiles());

    /// <summary>Each row, followed by its perturbations if there are any.</summary>
    public IEnumerable<NaiveRecord> Profiles()
    {
        var (lowest, highest) = (Rows.Min(r => r.X[0]), Rows.Max(r => r.X[0]));
        double[] steps = Spec.Catalog.Perturb is { } perturb ? [0, -perturb["x0"], perturb["x0"]] : [0];
        return Rows.SelectMany(r =>
            steps.Select(step => r with { X = [Math.Clamp(r.X[0] + step, lowest, highest), .. r.X[1..]] }));
    }

    /// <summary>Every feasible set of at most so many candidates, the empty one included.</summary>
    public IEnumerable<NaiveRecord[]> FeasibleSets(NaiveRecord[] candidates, int most)
    {
        IEnumerable<NaiveRecord[]> From(NaiveRecord[] set, int next) =>
            Enumerable.Range(next, set.Length == most ? 0 : candidates.Length - next)
                .Where(j => IsFeasible([.. set, candidates[j]]))
                .SelectMany(j => From([.. set, candidates[j]], j + 1))
                .Prepend(set);
        return From([], 0);
    }

    public bool IsFeasible(NaiveRecord[] set)
    {
        var limits = Spec.Capacities;
        return set.Length <= (limits.Network ?? int.MaxValue) && set.All(r =>
            set.Count(other => other.Profile == r.Profile) <= limits.Profile
            && limits.Levels.Concat(limits.Crossed).All(level =>
                set.Count(other => other.Sources[level.Column] == r.Sources[level.Column])
                <= (level.Overrides?.GetValueOrDefault(r.Sources[level.Column], level.Capacity) ?? level.Capacity)));
    }

    /// <summary>An attack read back from the values that the user is shown.</summary>
    public NaiveRecord[] Listed(AuditResult result, Direction direction, Analysis analysis, int budget) =>
    [
        .. result.Selected!.Records
            .Where(r => (r.Direction, r.Analysis, r.Budget) == (direction, analysis, budget))
            .Select(r =>
            {
                double[] values = [.. r.Values.Take(Rows[0].X.Length + 2)
                    .Select(value => double.Parse(value, CultureInfo.InvariantCulture))];
                return (FileCatalog ?? Rows)[r.Row - 1] with { X = values[..^2], A = (int)values[^2], Y = values[^1] };
            }),
    ];

    public static Table TableOf(NaiveRecord[] records)
    {
        var table = new Table().Add("a", [.. records.Select(r => (double)r.A)]).Add("y", [.. records.Select(r => r.Y)]);
        for (int j = 0; j < records[0].X.Length; j++)
        {
            table.Add($"x{j}", [.. records.Select(r => r.X[j])]);
        }

        if (records[0].Weight is not null)
        {
            table.Add("w", [.. records.Select(r => r.Weight!.Value)]);
        }

        if (records[0].Cluster is not null)
        {
            table.Add("household", records.Select(r => r.Cluster));
        }

        Array.ForEach(SourceColumns, column => table.Add(column, records.Select(r => r.Sources[column])));
        return table.Add("profile", records.Select(r => $"p{r.Profile}"));
    }
}
