using System.Globalization;

namespace PoisonAudit.Server.Tests.Estimators;

/// <summary>An invented survey with three arms, and three specs that between them use every key of the estimator.</summary>
internal static class Survey
{
    public const string Header = "site,region,household,person,age,smoker,stage,w,arm,change,died\n";
    public const string Arms = "treatment: arm, treated: new, control: old";

    private const string Covariates = "covariates: [age, smoker, stage]";
    private const string Levels = "[{column: site, capacity: 2}, {column: region, capacity: 2}]";

    /// <summary>The keys of the data section, and the sections on the estimator and the catalog.</summary>
    private static readonly Dictionary<string, (string Data, string Sections)> Specs = new()
    {
        ["treated"] = (
            $"outcome: change, {Covariates}, interactions: [[age, smoker]], weights: w, cluster: household, id: person",
            "model: {estimand: att, standard_error: sandwich}"),
        ["risk ratio"] = (
            $"outcome: died, {Covariates}, interactions: [[smoker, stage]], cluster: region",
            "model: {penalty: none, scale: ratio, outcome_model: logistic, weight_cap: 8, "
            + "propensity_covariates: [smoker, stage], outcome_covariates: [age]}"),
        ["controls"] = (
            $"outcome: change, {Covariates}, squares: [age], weights: w",
            "model: {penalty: ridge, estimand: atc, scale: ratio}\ncatalog: {outcomes: any}"),
    };

    public static TheoryData<string> Names => [.. Specs.Keys];

    /// <summary>One of the specs, with room for so many records. Its data section begins with the given keys.</summary>
    public static string Spec(string name, string audit, string source = "", int? room = null) =>
        $"data: {{{source}{Arms}, {Specs[name].Data}}}\n{Specs[name].Sections}\n"
        + (room is null
            ? $"capacities: {{levels: {Levels}, network: 2}}\n"
            : $"capacities: {{levels: {Levels.Replace("2", $"{room}", StringComparison.Ordinal)}}}\n")
        + $"audit: {{{audit}}}";

    /// <summary>Rows without their header. Households have three rows, and every tenth row is of a third arm.</summary>
    public static string Rows(string site, string region, int count, int seed)
    {
        var random = new Random(seed);
        return string.Concat(Enumerable.Range(0, count).Select(row =>
        {
            double age = 40 + (40 * random.NextDouble()), weight = 1 + (3 * random.NextDouble());
            int smoker = row % 2, stage = row / 2 % 2, treated = random.NextDouble() < 0.2 + (age / 200) ? 1 : 0;
            double change = (age / 20) + stage + (2 * treated) + (6 * random.NextDouble());
            int died = random.NextDouble() < 0.3 + (0.35 * treated) ? 1 : 0;
            string arm = row % 10 == 9 ? "other" : treated == 1 ? "new" : "old";
            return string.Create(
                CultureInfo.InvariantCulture,
                $"{site},{region},h{seed}-{row / 3},p{seed}-{row},{age:F5},{smoker},{"AB"[stage]},{weight:F4},{arm},"
                + $"{change:F5},{died}\n");
        }));
    }
}
