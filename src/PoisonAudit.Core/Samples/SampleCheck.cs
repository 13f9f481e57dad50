using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Checks a table, and a catalog's table, against a spec.</summary>
internal sealed class SampleCheck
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
        var records = new RecordCheck(reference, spec, site).Read(covariates, arms, LearnOutcome, catalog is null);
        var candidateCheck = catalog is null ? null : new RecordCheck(catalog, spec, site);
        var candidates = candidateCheck?.Read(covariates, arms, ReadCandidateOutcome, formsCatalog: true);
        if (records is not null)
        {
            CheckOutcomeRange(reference, records);
            if (site is null)
            {
                CheckArms(records, arms!);
                ClusterCheck.Run(reference, spec, records, PossibleSources(records));
            }
        }

        if (records is not null && candidates is not null)
        {
            CheckOutcomeRange(catalog!, candidates);
            WarnOfExtremeCandidates(records, candidates);
            candidates = candidates with { Covariates = [.. candidates.Covariates.Select(InReferenceSpelling)] };
            if (records.Clusters is { } clusters)
            {
                var united = ClusterCheck.Unite(clusters, candidates.Clusters!);
                records = records with { Clusters = united.Reference };
                candidates = candidates with { Clusters = united.Candidates };
            }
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
            CatalogSha256 = catalog?.Table.Sha256,
        };

        Column InReferenceSpelling(Column column, int index) =>
            column is TextColumn text
                ? MatchCategories(text, candidates!.Rows, (TextColumn)records!.Covariates[index])
                : column;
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
        foreach (var check in Tables().Where(_ => findings.Problems.Count > 0))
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

    /// <summary>The levels of the capacities, and the other columns that are named like sources.</summary>
    private TextColumn[] PossibleSources(RecordSet records)
    {
        var levels = catalog is null ? records.Sources : [];
        var others = reference.Table.Columns.Where(column =>
            (ColumnNames.SuggestsSource(column.Name) || spec.SourceColumns().Contains(column.Name))
            && levels.All(level => Spelling.Fold(level.Name) != Spelling.Fold(column.Name)));
        return [.. levels, .. others.Select(column => TextColumn.From(reference.AtRows(column, records.Rows)))];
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
            table.Refuse($"outcome {Quote(outcome.Name)} lies outside model.outcome_range: {cells}. Widen the range to "
                + $"hold [{Spelling.Of(outcome.Values.Min())}, {Spelling.Of(outcome.Values.Max())}], or correct them.");
        }
    }

    /// <summary>Clipping them would audit a weaker catalog than the one that the user declared.</summary>
    private void WarnOfExtremeCandidates(RecordSet records, RecordSet candidates)
    {
        var (low, high) = (records.Outcome.DefaultIfEmpty().Min(), records.Outcome.DefaultIfEmpty().Max());
        if (spec.Model.OutcomeRange is null && candidates.Outcome.Count(y => y < low || y > high) is > 0 and int beyond)
        {
            catalog!.Warn(
                $"Candidates with an outcome beyond the reference range [{Spelling.Of(low)}, {Spelling.Of(high)}]: "
                + $"{Number(beyond)}. They are audited as they are.");
        }
    }

    private void CheckArms(RecordSet records, TwoValues arms)
    {
        int treated = records.Treated.AsSpan().Count(1.0);
        int smaller = Math.Min(treated, records.Count - treated);
        string afterDrops = records.Count < reference.Rows.Length ? " that has no missing value" : "";
        if (smaller == 0)
        {
            reference.Refuse($"there is only one arm: every row{afterDrops} has {Quote(spec.Data.Treatment)} = "
                + $"{Quote(treated > 0 ? arms.One : arms.Zero)}. An effect needs treated and control rows.");
            return;
        }

        if (!records.Outcome.AsSpan().ContainsAnyExcept(records.Outcome[0]))
        {
            reference.Refuse($"outcome {Quote(spec.Data.Outcome)} is the same in every row{afterDrops}, so there is no "
                + "effect to audit. Check data.outcome.");
        }

        if (smaller < records.Count / 20.0)
        {
            reference.Warn($"The arms are very unequal: {Number(treated)} treated and {Number(records.Count - treated)} "
                + "control. Inverse weights will be large, so consider model.weight_cap.");
        }

        foreach (var column in records.Covariates.OfType<TextColumn>())
        {
            WarnOfOneArmCategories(column, records.Treated);
        }
    }

    private void WarnOfOneArmCategories(TextColumn column, double[] treated)
    {
        const int Control = 1, Treated = 2;
        int[] arms = new int[column.Labels.Length];
        for (int row = 0; row < treated.Length; row++)
        {
            arms[column.Codes[row]] |= treated[row] == 1 ? Treated : Control;
        }

        string lonely = List(column.Used().Where(label => arms[label.Code] is Control or Treated)
            .Select(label => $"{Quote(label.Text)} (only {(arms[label.Code] == Treated ? "treated" : "control")})")
            .Order(StringComparer.Ordinal));
        if (lonely.Length > 0)
        {
            reference.Warn($"Covariate {Quote(column.Name)} has categories in one arm only: {lonely}. "
                + "The effect there rests on extrapolation, so consider merging them with others.");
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
