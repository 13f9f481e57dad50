using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Specs;

/// <summary>The checks of the keys that define the candidates.</summary>
internal sealed partial class SpecCheck
{
    private void CheckCatalog()
    {
        var catalog = spec.Catalog;
        problems.AddRange(OfFile("catalog", catalog));
        RequireDefined("catalog.kind", catalog.Kind);
        RequireDefined("catalog.outcomes", catalog.Outcomes);
        var quantiles = catalog.ResidualQuantiles;
        Require(quantiles is [>= 0, <= 1] && quantiles[0] < quantiles[1], "catalog.residual_quantiles",
            "must be two numbers from 0 to 1, the lower first, such as [0.01, 0.99].");
        if (catalog.Kind == CatalogKind.File)
        {
            const string NotForFiles =
                "does not apply to a file catalog, whose records have their own outcomes. Remove it.";
            Require(quantiles.SequenceEqual(new CatalogSpec().ResidualQuantiles), "catalog.residual_quantiles", NotForFiles);
            Require(catalog.Outcomes != CatalogOutcomes.Any, "catalog.outcomes", NotForFiles);
            Require(spec.Data.Sites is null || spec.Data.Masked, "catalog.kind",
                "across sites, a file catalog stays with the coordinator and needs data.masked: true. "
                + "Set that, or use another kind.");
        }
        else
        {
            const string OnlyForFiles = "applies only to a file catalog. Set catalog.kind: file, or remove it.";
            Require(catalog.File is null, "catalog.file", OnlyForFiles);
            Require(catalog.Profile is null, "catalog.profile", OnlyForFiles);
            Require(catalog.Encoding is null, "catalog.encoding", OnlyForFiles);
            Require(catalog.Delimiter is null, "catalog.delimiter", OnlyForFiles);
            Require(catalog.DecimalMark is null, "catalog.decimal_mark", OnlyForFiles);
            Require(catalog.Sheet is null, "catalog.sheet", OnlyForFiles);
            Require(catalog.HeaderRow is null, "catalog.header_row", OnlyForFiles);
            Require(catalog.MissingValues is null, "catalog.missing_values", OnlyForFiles);
        }

        if (catalog.Kind == CatalogKind.Perturbed)
        {
            CheckPerturbation(catalog.Perturb ?? new Dictionary<string, double>());
        }
        else
        {
            Require(catalog.Perturb is null, "catalog.perturb",
                "applies only to a perturbed catalog. Set catalog.kind: perturbed, or remove it.");
        }

        Require(!spec.Data.Masked || catalog.Kind is CatalogKind.Synthetic or CatalogKind.File, "catalog.kind",
            $"{catalog.Kind.Key()} candidates are made of patients, which data.masked hides. Use synthetic or file.");
        CheckRanges();
        CheckEdits();
    }

    private void CheckRanges()
    {
        var catalog = spec.Catalog;
        Require(catalog.Ranges is null || catalog.Kind == CatalogKind.Synthetic, "catalog.ranges",
            "applies only to a synthetic catalog. Set catalog.kind: synthetic, or remove it.");
        Require(catalog.Kind != CatalogKind.Synthetic || spec.Model.Predictions is null, "catalog.kind",
            "a synthetic catalog cannot go with model.predictions, which has no predictions for its records.");
        RequireNumericCovariates("catalog.ranges", [.. catalog.Ranges?.Keys ?? []]);
        foreach (var (column, range) in catalog.Ranges?.Take(InputLimits.Columns) ?? [])
        {
            Require(range is [>= -InputLimits.Magnitude, <= InputLimits.Magnitude] && range[0] < range[1],
                $"catalog.ranges.{Printable(column)}", "must be two finite numbers, the lower first, such as [18, 110].");
        }
    }

    private void CheckEdits()
    {
        var catalog = spec.Catalog;
        if (catalog.Kind == CatalogKind.Removed)
        {
            const string NotForRemoval = "does not apply to removed records, which have their own outcomes. Remove it.";
            bool isDefault = catalog.ResidualQuantiles.SequenceEqual(new CatalogSpec().ResidualQuantiles);
            Require(isDefault, "catalog.residual_quantiles", NotForRemoval);
            Require(catalog.Outcomes != CatalogOutcomes.Any, "catalog.outcomes", NotForRemoval);
        }

        bool editsRows = catalog.Kind is CatalogKind.Removed or CatalogKind.Altered;
        foreach (var (key, capacities) in spec.AllCapacities())
        {
            Require(!editsRows || capacities.Profile <= 1, $"{key}.profile",
                $"must be 1, since a row can be {catalog.Kind.Key()} only once. Remove the key.");
        }
    }

    private void CheckPerturbation(IReadOnlyDictionary<string, double> steps)
    {
        Require(spec.Model.Predictions is null, "catalog.kind",
            "a perturbed catalog cannot go with model.predictions, which has no predictions for moved covariates. "
            + "Put the moved records and their predictions in a file catalog.");
        Require(steps.Count > 0, "catalog.perturb", "a perturbed catalog needs the steps, such as {age: 2}.");
        Require(steps.Count <= InputLimits.PerturbedColumns, "catalog.perturb",
            $"has {steps.Count} columns, and the limit is {InputLimits.PerturbedColumns}. "
            + "Perturb fewer, or write the candidates in a file catalog.");
        RequireNumericCovariates("catalog.perturb", [.. steps.Keys]);
        foreach (var (column, step) in steps.Take(InputLimits.PerturbedColumns))
        {
            string key = $"catalog.perturb.{Printable(column)}";
            Require(step is > 0 and <= InputLimits.Magnitude, key, "must be a finite number above 0.");
            Require(!Includes(spec.SourceColumns(), column), key, "labels sources, so it cannot be perturbed.");
        }
    }
}
