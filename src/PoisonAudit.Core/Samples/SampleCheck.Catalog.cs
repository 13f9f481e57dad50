using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Samples;

/// <summary>The check of a catalog file whose reference sample is elsewhere.</summary>
internal sealed partial class SampleCheck
{
    /// <summary>A sample of the candidates and of no reference row.</summary>
    /// <param name="catalog">The candidates.</param>
    /// <param name="spec">The spec, with its covariates listed.</param>
    /// <param name="known">Any rows that have the reference sample's covariates, and each of its categories.</param>
    /// <param name="coding">How the reference sample writes treatment and outcome.</param>
    /// <exception cref="InputException">With every problem that was found.</exception>
    public static CheckedSample OfCatalogAlone(Table catalog, Spec spec, RecordSet known, Coding coding) =>
        new SampleCheck(new Table(), catalog, spec, site: null).RunOnCatalog(known, coding);

    private CheckedSample RunOnCatalog(RecordSet known, Coding coding)
    {
        catalog!.Table.Warnings.ToList().ForEach(catalog.Warn);
        catalog.Table.Cautions.ToList().ForEach(catalog.Caution);
        if (catalog.Table.Count == 0 && catalog.Table.UnreadColumns.Count == 0)
        {
            catalog.Refuse("the table has no rows. Give it one row for each record.");
        }

        findings.ThrowIfAny();
        outcomeLabels = coding.OutcomeLabels is [var zero, var one] ? Coded(zero, one) : null;
        var check = new RecordCheck(catalog, spec, site: null);
        Covariate[] covariates = [.. known.Covariates.Select(column => new Covariate(column.Name, column is TextColumn))];
        var candidates = check.Read(
            covariates, Coded(coding.Control, coding.Treated), ReadCandidateOutcome, formsCatalog: true);
        var resolved = spec;
        if (candidates is not null)
        {
            CheckOutcomeRange(catalog, candidates);
            (_, candidates) = WithSharedLabels(known, candidates);
            SourceCheck.CheckNesting(catalog, spec, candidates, check.Profiles);
            resolved = SourceCheck.ResolveOverrides(catalog, spec, candidates.Sources, whole: true);
        }

        ThrowIfAnyProblem();
        return new(new Sample(candidates!.Take([]), candidates, coding), resolved, [.. findings.Warnings.Distinct()], null)
        {
            Cautions = [.. findings.Cautions.Distinct()],
            CatalogSha256 = catalog.Table.Sha256,
        };

        static TwoValues Coded(string zero, string one) =>
            new(zero, one, IsPlain: Spelling.Truth(zero) is not null && Spelling.Truth(one) is not null);
    }
}
