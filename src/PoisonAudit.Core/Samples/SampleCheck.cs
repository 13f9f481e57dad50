using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Checks a table, and a catalog's table, against a spec.</summary>
internal sealed partial class SampleCheck
{
    private readonly Findings findings = new();
    private readonly TableCheck reference;
    private readonly TableCheck? catalog;
    private readonly Spec spec;
    private readonly string? site;
    private TwoValues? outcomeLabels;

    private SampleCheck(Table table, Table? catalogTable, Spec spec, string? site)
    {
        reference = Check(table, "data");
        catalog = catalogTable is null ? null : Check(catalogTable, "catalog");
        this.spec = spec.WithDefaults();
        this.site = site;

        TableCheck Check(Table given, string section) =>
            new(given.Select(column => MissingCodes.Blank(column, spec.Data)), section, findings);
    }

    /// <summary>The complete rows and the resolved spec.</summary>
    /// <param name="table">The reference sample.</param>
    /// <param name="catalog">The candidates of a file catalog.</param>
    /// <param name="spec">The spec.</param>
    /// <param name="site">
    /// The name of a federated site that checks its own part. What only the whole network can fail is then skipped.
    /// </param>
    /// <exception cref="InputException">With every problem that was found.</exception>
    public static CheckedSample Run(Table table, Table? catalog, Spec spec, string? site = null) =>
        new SampleCheck(table, catalog, spec, site).Run();

    /// <summary>
    /// The cautions that a whole sample's records give by themselves, without the file that they came from.
    /// </summary>
    public static string[] CautionsOf(Sample sample, Spec spec)
    {
        var findings = new Findings();
        var table = new TableCheck(new Table(), "data", findings);
        StrayCodes.Check(table, spec, sample.Reference);
        CheckWhole(table, spec, sample.Reference, hasLevels: sample.Candidates is null);
        return [.. findings.Cautions.Distinct()];
    }

    /// <summary>The checks that a site's part cannot make.</summary>
    private static void CheckWhole(TableCheck table, Spec spec, RecordSet records, bool hasLevels)
    {
        ArmCheck.Run(table, spec, records);
        ClusterCheck.Run(table, spec, records, hasLevels);
        PredictionScale.Check(table, records);
    }

    private CheckedSample Run()
    {
        CheckInputs();
        MissingCodes.CheckNames(reference, spec.Data);
        if (spec.Data.Id is { } id)
        {
            reference.Find(id, "data.id");
        }

        var covariates = new CovariateChoice(reference, catalog, spec, site).Choose();
        var arms = LearnArms();
        var referenceCheck = new RecordCheck(reference, spec, site);
        var records = referenceCheck.Read(covariates, arms, LearnOutcome, catalog is null);
        var candidateCheck = catalog is null ? null : new RecordCheck(catalog, spec, site);
        var candidates = candidateCheck?.Read(covariates, arms, ReadCandidateOutcome, formsCatalog: true);
        if (records is not null)
        {
            CheckReference(records, arms!);
        }

        if (records is not null && candidates is not null)
        {
            CheckOutcomeRange(catalog!, candidates);
            WarnOfExtremeCandidates(records, candidates);
            (records, candidates) = WithSharedLabels(records, candidates);
        }

        var resolved = spec;
        if ((catalog is null ? records : candidates) is { } sourced)
        {
            SourceCheck.CheckNesting(catalog ?? reference, spec, sourced, candidateCheck?.Profiles);
            resolved = SourceCheck.ResolveOverrides(catalog ?? reference, spec, sourced.Sources, whole: site is null);
        }

        ThrowIfAnyProblem();
        var coding = new Coding(
            arms!.Zero, arms.One, outcomeLabels is null ? null : [outcomeLabels.Zero, outcomeLabels.One]);
        var sample = new Sample(WithDrawKeys(records!), candidates, coding);
        resolved = resolved.WithCovariates(
            [.. covariates.Select(covariate => covariate.Name)],
            [.. covariates.Where(covariate => covariate.IsCategorical).Select(covariate => covariate.Name)]);
        return new(sample, resolved, [.. findings.Warnings.Distinct()], reference.Table.Sha256)
        {
            Cautions = [.. findings.Cautions.Distinct()],
            DroppedIncomplete = referenceCheck.DroppedIncomplete,
            CatalogSha256 = catalog?.Table.Sha256,
        };
    }

    private void CheckReference(RecordSet records, TwoValues arms)
    {
        CheckOutcomeRange(reference, records);
        StrayCodes.Check(reference, spec, records);
        RepeatedIds.Check(reference, spec, records);
        if (site is null && ArmCheck.HasBothArms(reference, spec, records, arms))
        {
            CheckWhole(reference, spec, records, hasLevels: catalog is null);
        }
    }

    /// <summary>Gives the candidates' categories and clusters the reference's codes and spellings.</summary>
    private (RecordSet Records, RecordSet Candidates) WithSharedLabels(RecordSet records, RecordSet candidates)
    {
        var covariates = candidates.Covariates.Zip(records.Covariates, (column, known) =>
            column is TextColumn text ? MatchCategories(text, candidates.Rows, (TextColumn)known) : column);
        var matched = candidates with { Covariates = [.. covariates] };
        if (records.Clusters is null)
        {
            return (records, matched);
        }

        var clusters = ClusterCheck.Unite(records.Clusters, candidates.Clusters!);
        return (records with { Clusters = clusters.Reference }, matched with { Clusters = clusters.Candidates });
    }

    private void CheckInputs()
    {
        findings.Problems.AddRange(SpecCheck.Problems(spec, atSite: site is not null));
        if ((spec.Catalog.Kind == CatalogKind.File) != (catalog is not null))
        {
            findings.Problems.Add(catalog is null
                ? "catalog.file: a file catalog needs its table of candidates. Give one, or change catalog.kind."
                : "catalog.kind: a table of candidates was given, so the kind must be file.");
        }

        foreach (var check in Tables())
        {
            check.Table.Warnings.ToList().ForEach(check.Warn);
            check.Table.Cautions.ToList().ForEach(check.Caution);
            if (check.Table.Count == 0 && check.Table.UnreadColumns.Count == 0)
            {
                check.Refuse("the table has no rows. Give it one row for each record.");
            }
        }

        findings.ThrowIfAny();
    }

    /// <summary>What was assumed in reading a file, such as its encoding, may be the cause of a problem.</summary>
    private void ThrowIfAnyProblem()
    {
        if (findings.Problems.Count == 0)
        {
            return;
        }

        foreach (var check in Tables())
        {
            check.Table.Warnings.ToList().ForEach(warning => check.Refuse($"this may be a cause. {warning}"));
        }

        findings.ThrowIfAny();
    }

    private TableCheck[] Tables() => catalog is null ? [reference] : [reference, catalog];

    private TwoValues? LearnArms()
    {
        var data = spec.Data;
        return reference.Find(data.Treatment, "data.treatment") is not { } column ? null
            : data.Control is null ? TwoValues.Learn(reference, column, data.Treated, "data.treated", "means treated")
            : TwoValues.Pick(reference, column, data.Control, data.Treated!, whole: site is null);
    }

    private NumberColumn? LearnOutcome(Column column)
    {
        bool labelled = spec.Data.Event is not null || (column.AsNumbers() is null && HasTwoLabels((TextColumn)column));
        if (!labelled)
        {
            return NumericOutcome(reference, column);
        }

        outcomeLabels = TwoValues.Learn(reference, column, spec.Data.Event, "data.event", "counts as one");
        return outcomeLabels?.Read(reference, column);

        static bool HasTwoLabels(TextColumn text)
        {
            var labels = text.Labels.Where(label => !string.IsNullOrWhiteSpace(label));
            return labels.Any(label => Spelling.Truth(label) is not null && Spelling.Number(label) is null)
                ? labels.All(label => Spelling.Number(label) is null or 0 or 1)
                : labels.All(label => Spelling.Number(label.Replace(',', '.')) is null)
                && labels.Select(Spelling.Fold).Distinct().Count() <= 2;
        }
    }

    private NumberColumn? ReadCandidateOutcome(Column column) =>
        outcomeLabels is null ? NumericOutcome(catalog!, column) : outcomeLabels.Read(catalog!, column);

    private NumberColumn? NumericOutcome(TableCheck table, Column column)
    {
        var outcome = table.Numbers(column);
        if (outcome is null || spec.Model.OutcomeModel != OutcomeModel.Logistic || !outcome.Values.Any(IsNeither))
        {
            return outcome;
        }

        double[] values = [.. outcome.Values.Where(double.IsFinite).Distinct().Take(3).Order()];
        string fix = table == catalog ? "Write 0 or 1, as in the reference sample."
            : values.Length <= 2 ? "Set data.event to the value that counts as one."
            : "Use model.outcome_model: linear for an outcome with more than two values. "
            + $"If one is a code for missing, set {MissingCodes.Advice(column.Name, "CODE")}.";
        table.Refuse($"a logistic model needs outcomes of 0 and 1, but {Quote(column.Name)} has "
            + $"{table.Cells(outcome, row => IsNeither(outcome.Values[row]))}. {fix}");
        return null;

        static bool IsNeither(double value) => value is not (0 or 1 or double.NaN);
    }

    private void CheckOutcomeRange(TableCheck table, RecordSet records)
    {
        if (spec.Model.OutcomeRange is [double low, double high] && records.Outcome.Any(y => y < low || y > high))
        {
            var outcome = new NumberColumn(spec.Data.Outcome, records.Outcome);
            string cells = table.Cells(
                outcome, row => outcome.Values[row] < low || outcome.Values[row] > high, records.Rows);
            table.Refuse($"outcome {Quote(outcome.Name)} lies outside model.outcome_range: {cells}. Correct them, or "
                + $"set {MissingCodes.Advice(outcome.Name, "CODE")} if they are codes. If they are real, widen the "
                + $"range to hold [{Spelling.Of(outcome.Values.Min())}, {Spelling.Of(outcome.Values.Max())}].");
        }
    }

    /// <summary>Clipping them would audit a weaker catalog than the one that the user declared.</summary>
    private void WarnOfExtremeCandidates(RecordSet records, RecordSet candidates)
    {
        var (low, high) = records.Outcome.Ends();
        if (spec.Model.OutcomeRange is null && candidates.Outcome.Count(y => y < low || y > high) is > 0 and int beyond)
        {
            catalog!.Warn(
                $"Candidates with an outcome beyond the reference range [{Spelling.Of(low)}, {Spelling.Of(high)}]: "
                + $"{Number(beyond)}. They are audited as they are.");
        }
    }

    /// <summary>The candidates' categories under the reference's codes and spellings.</summary>
    private TextColumn MatchCategories(TextColumn candidates, int[] rows, TextColumn known)
    {
        var codes = known.Used().ToDictionary(label => Spelling.FoldValue(label.Text), label => label.Code);
        int[] map = Array.ConvertAll(candidates.Labels, label => codes.GetValueOrDefault(Spelling.FoldValue(label), -1));
        var matched = new TextColumn(known.Name, map.Gather(candidates.Codes), known.Labels);
        if (matched.HasMissing())
        {
            catalog!.Refuse($"covariate {Quote(known.Name)} has categories that the reference sample lacks: "
                + $"{catalog.Cells(candidates, matched.IsMissing, rows)}. The frozen models have no term for them. "
                + "Give those candidates a known category, or remove them.");
        }

        return matched;
    }

    private RecordSet WithDrawKeys(RecordSet records)
    {
        if (spec.Catalog.Kind == CatalogKind.Synthetic)
        {
            return records with { DrawKeys = DrawKeys.ForTwins(spec, records.Sources, records.Count) };
        }

        if (!spec.Audit.Analyses.Contains(Analysis.Baselines))
        {
            return records;
        }

        var outermost = spec.Capacities.Levels is [.., var last] && catalog is null
            ? records.Sources.First(column => column.Name == last.Column)
            : null;
        return records with { DrawKeys = DrawKeys.For(records.Count, outermost) };
    }
}
