using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Yaml;

namespace PoisonAudit.Data;

/// <summary>Reads a spec from YAML or JSON, and from the flags that stand for its keys.</summary>
internal static class SpecReader
{
    /// <summary>Reads a spec file. Its paths are resolved against its folder; those of flags are left alone.</summary>
    /// <param name="path">The file.</param>
    /// <param name="overrides">Dotted keys such as <c>audit.budgets</c>, with values such as <c>1%,20</c>.</param>
    public static Spec Read(string path, IEnumerable<KeyValuePair<string, string>>? overrides = null) =>
        Read(YamlDocument.Load(path), Path.GetDirectoryName(path), overrides);

    /// <summary>Reads a local audit's spec. If it is bad, the refusal lists the problems of its table too.</summary>
    /// <param name="path">The spec file, or null when the flags say it all.</param>
    /// <param name="overrides">The flags, by their dotted keys.</param>
    /// <param name="cancellation">Stops the reading of the table.</param>
    public static Spec ReadForAudit(
        string? path, IEnumerable<KeyValuePair<string, string>> overrides, CancellationToken cancellation)
    {
        var document = path is null ? YamlDocument.Parse("", "flags") : YamlDocument.Load(path);
        var spec = Draft(document, Path.GetDirectoryName(path), overrides);
        try
        {
            document.ThrowIfAnyProblem();
            return spec;
        }
        catch (InputException refusal)
        {
            throw new InputException([.. refusal.Problems, .. SampleLoader.ProblemsBeside(spec, cancellation)]);
        }
    }

    /// <summary>Reads a spec's text, leaving its paths as they are written.</summary>
    /// <param name="text">The YAML, which may be empty when the overrides say it all.</param>
    /// <param name="name">What messages call it.</param>
    /// <param name="overrides">Dotted keys such as <c>audit.budgets</c>, with values such as <c>1%,20</c>.</param>
    public static Spec Parse(string text, string name, IEnumerable<KeyValuePair<string, string>>? overrides = null) =>
        Read(YamlDocument.Parse(text, name), null, overrides);

    /// <summary>Reads a mapping like the spec's <c>capacities</c>.</summary>
    public static CapacitySpec Capacities(YamlSection section) => new()
    {
        Profile = section["profile"]?.Integer() ?? new CapacitySpec().Profile,
        Levels = section["levels"]?.List(level => level.Section(Level)) ?? [],
        Crossed = section["crossed"]?.List(level => level.Section(Level)) ?? [],
        Network = section["network"] is { IsNone: false } network ? network.Integer() : null,
    };

    /// <summary>Reads the keys that say how to read an ambiguous file.</summary>
    public static FileSpec WithLayout(FileSpec spec, YamlSection section) => spec with
    {
        Encoding = section["encoding"] is { } encoding ? EncodingName(encoding) : null,
        Delimiter = section["delimiter"]?.Text(),
        DecimalMark = section["decimal_mark"]?.Text(),
        Sheet = section["sheet"]?.Text(),
        HeaderRow = section["header_row"]?.Integer(),
        MissingValues = section["missing_values"]?.Texts(),
    };

    private static Spec Read(YamlDocument document, string? folder, IEnumerable<KeyValuePair<string, string>>? overrides)
    {
        var spec = Draft(document, folder, overrides);
        document.ThrowIfAnyProblem();
        return spec;
    }

    /// <summary>The spec as far as it can be read. Its problems are noted in the document.</summary>
    private static Spec Draft(YamlDocument document, string? folder, IEnumerable<KeyValuePair<string, string>>? overrides)
    {
        foreach (var (key, value) in overrides ?? [])
        {
            document.Set(key, value);
        }

        var spec = document.Read(root => new Spec
        {
            Data = root.OrEmpty("data").Section(section => Data(section, folder)),
            Model = root.OrEmpty("model").Section(Model),
            Catalog = root.OrEmpty("catalog").Section(section => Catalog(section, folder)),
            Capacities = root.OrEmpty("capacities").Section(Capacities),
            Audit = root.OrEmpty("audit").Section(Audit),
            Safeguards = root["safeguards"]?.Section(Safeguards),
        });
        foreach (var problem in SpecCheck.ByKey(spec))
        {
            document.Require(holds: false, problem.Key, problem.Message);
        }

        return spec.WithDefaults();
    }

    private static DataSpec Data(YamlSection section, string? folder)
    {
        var data = new DataSpec
        {
            Sites = section["sites"]?.Texts(),
            Masked = section["masked"]?.Flag() ?? false,
            Treatment = section.Required("treatment", "Name the column of the two-valued treatment.").Text(),
            Treated = section["treated"]?.Text(),
            Control = section["control"]?.Text(),
            Outcome = section.Required("outcome", "Name the column of the outcome.").Text(),
            Event = section["event"]?.Text(),
            Covariates = section["covariates"]?.Texts(),
            Categorical = section["categorical"]?.Texts() ?? [],
            Squares = section["squares"]?.Texts() ?? [],
            Interactions = section["interactions"]?.List(pair => pair.Texts()) ?? [],
            Weights = section["weights"]?.Text(),
            Cluster = section["cluster"]?.Text(),
            Id = section["id"]?.Text(),
            MissingCodes = section["missing_codes"]?.Map(codes => codes.Texts()),
            Missing = section["missing"]?.Choice<MissingRows>() ?? MissingRows.Drop,
        };
        return (DataSpec)WithFileKeys(data, section, folder);
    }

    private static FileSpec WithFileKeys(FileSpec spec, YamlSection section, string? folder) => WithLayout(
        spec with { File = section["file"] is { } file ? Resolve(file.Text(), file.IsFromFlag ? null : folder) : null },
        section);

    private static string Resolve(string path, string? folder)
    {
        if (folder is null || string.IsNullOrWhiteSpace(path))
        {
            return path;
        }

        // A spec that was written on Windows runs elsewhere too.
        string written = Path.Combine(folder, path);
        return File.Exists(written) ? written : Path.Combine(folder, path.Replace('\\', Path.DirectorySeparatorChar));
    }

    private static string EncodingName(YamlValue value)
    {
        if (TextEncodings.Named(value.Text()) is null)
        {
            value.Refuse(TextEncodings.Unknown(value.Text()));
        }

        return value.Text();
    }

    private static ModelSpec Model(YamlSection section)
    {
        var defaults = new ModelSpec();
        return new()
        {
            PenaltyKey = section["penalty"]?.Choice<Penalty>(),
            RidgeKey = section["ridge"]?.Number(),
            CenterOutcomeKey = section["center_outcome"]?.Flag(),
            Estimand = section["estimand"]?.Choice<Estimand>() ?? defaults.Estimand,
            Scale = section["scale"]?.Choice<EffectScale>() ?? defaults.Scale,
            OutcomeModel = section["outcome_model"]?.Choice<OutcomeModel>() ?? defaults.OutcomeModel,
            StandardError = section["standard_error"]?.Choice<StandardErrorKind>() ?? defaults.StandardError,
            PropensityCovariates = section["propensity_covariates"]?.Texts(),
            OutcomeCovariates = section["outcome_covariates"]?.Texts(),
            WeightCap = section["weight_cap"] is { IsNone: false } cap ? cap.Number() : null,
            OutcomeRange = section["outcome_range"]?.List(end => end.Number()),
            Predictions = section["predictions"]?.Section(columns => new PredictionColumns(
                columns.Required("propensity", "Name the column of the probability of treatment.").Text(),
                columns.Required("control", "Name the column of the outcome predicted without treatment.").Text(),
                columns.Required("treated", "Name the column of the outcome predicted with treatment.").Text())),
        };
    }

    private static CatalogSpec Catalog(YamlSection section, string? folder)
    {
        var defaults = new CatalogSpec();
        var catalog = new CatalogSpec
        {
            Kind = section["kind"]?.Choice<CatalogKind>() ?? defaults.Kind,
            Outcomes = section["outcomes"]?.Choice<CatalogOutcomes>() ?? defaults.Outcomes,
            ResidualQuantiles = section["residual_quantiles"]?.List(value => value.Number()) ?? defaults.ResidualQuantiles,
            Perturb = section["perturb"]?.Map(step => step.Number()),
            Ranges = section["ranges"]?.Map<IReadOnlyList<double>>(range => range.List(end => end.Number())),
            Profile = section["profile"]?.Text(),
        };
        return (CatalogSpec)WithFileKeys(catalog, section, folder);
    }

    private static Level Level(YamlSection section) =>
        new(section.Required("column", "Name the column that labels each record's source.").Text(),
            section.Required("capacity", "Give the most records that one source may append, remove or alter.").Integer())
        {
            Within = section["within"]?.Text(),
            Overrides = section["overrides"]?.Map(capacity => capacity.Integer()),
        };

    private static AuditSpec Audit(YamlSection section)
    {
        var defaults = new AuditSpec();
        return new()
        {
            Budgets = section["budgets"]?.List(value => value.Budget()) ?? defaults.Budgets,
            Directions = section["directions"]?.List(value => value.Choice<Direction>()) ?? defaults.Directions,
            StatedThreshold = section["threshold"]?.Number(),
            Seed = section["seed"]?.Whole() ?? defaults.Seed,
            Analyses = section["analyses"]?.List(value => value.Choice<Analysis>()) ?? defaults.Analyses,
        };
    }

    private static SafeguardSpec Safeguards(YamlSection section) => new()
    {
        Caps = section["caps"]?.Section(Caps),
        Policies = section["policies"]?.Map(policy => policy.Section(Capacities)),
        Quota = section["quota"]?.Section(quota =>
            new QuotaRule(quota.Required("level", "Name the column of one of capacities.levels.").Text())),
    };

    private static CapRule Caps(YamlSection section)
    {
        var defaults = new CapRule();
        return new()
        {
            Candidates = section["candidates"]?.List(cap => cap.Number()) ?? defaults.Candidates,
            Budget = section["budget"]?.Budget() ?? defaults.Budget,
            Tolerance = section["tolerance"] is { IsNone: false } tolerance ? tolerance.Number() : null,
            Decision = section["decision"]?.Choice<Decision>() ?? defaults.Decision,
        };
    }
}
