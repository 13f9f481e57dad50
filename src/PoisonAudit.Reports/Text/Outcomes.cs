using PoisonAudit.Core.Specs;

namespace PoisonAudit.Reports.Text;

/// <summary>
/// The outcomes that a count covers. A proof for a profile's low and high outcome covers all between them only if the
/// profile gives one record at most: two records at a middle outcome are no mixture of the catalog's sets.
/// </summary>
/// <param name="Label">In a table.</param>
/// <param name="With">
/// After "records", with its leading space. Empty when the records come whole from a file, or are removed.
/// </param>
internal sealed record Outcomes(string Label, string With)
{
    /// <summary>Those of the catalog, where a profile may give so many records.</summary>
    public static Outcomes OfCatalog(Spec spec, int perProfile) =>
        spec.Catalog.Kind == CatalogKind.File ? new("as listed", "")
        : spec.Catalog.Kind == CatalogKind.Removed ? new("as observed", "")
        : spec.Catalog.Outcomes == CatalogOutcomes.Any || IsBinary(spec) ? Extreme(spec, perProfile)
        : perProfile > 1 ? new("typical low, high", " with typical low or high outcomes")
        : new("typical", " with typical outcomes");

    /// <summary>
    /// Those out to the ends of the outcome range. An outcome with two values keeps them whatever range is declared,
    /// hence "possible".
    /// </summary>
    public static Outcomes Extreme(Spec spec, int perProfile)
    {
        if (IsBinary(spec))
        {
            return new("either", " with either outcome");
        }

        string? declared = spec.Model.OutcomeRange is [var low, var high]
            ? $"from {Digits.Given(low)} to {Digits.Given(high)}"
            : null;
        return (perProfile > 1, declared) switch
        {
            (false, null) => new("any in range", " with outcomes anywhere in the observed range"),
            (false, _) => new("any in range", $" with any possible outcomes {declared}"),
            (true, null) => new("ends of range", " with outcomes at either end of the observed range"),
            (true, _) => new("ends of range", $" with the lowest or highest possible outcome {declared}"),
        };
    }

    /// <summary>Whether the spec shows that the outcome has two values. It may have two though the spec does not.</summary>
    public static bool IsBinary(Spec spec) =>
        spec.Data.Event is not null || spec.Model.OutcomeModel == OutcomeModel.Logistic;
}
