using System.Security.Cryptography;
using System.Text;
using PoisonAudit.Core;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Records;

/// <summary>A batch that has the registry's columns and acceptable values.</summary>
/// <param name="Records">Its complete rows, numbered as in its file.</param>
/// <param name="Digest">Of the records' values: the same for any file format, column order or letter case.</param>
/// <param name="Warnings">What was dropped or assumed.</param>
/// <param name="Ids">Each record's <c>data.id</c>, if the registry keeps them.</param>
internal sealed record CheckedBatch(RecordSet Records, string Digest, string[] Warnings, string[]? Ids);

/// <summary>
/// The records with a value unlike the reference sample's, and a sentence about each such column.
/// </summary>
internal sealed record Flags(bool[] ByPosition, string[] Warnings)
{
    public int Count => ByPosition.AsSpan().Count(true);
}

/// <summary>
/// Checks batches against a registry's version. Any thread may use it. Its messages go to contributors, so they quote
/// none of the reference sample's numbers.
/// </summary>
internal sealed class Intake
{
    /// <summary>
    /// Beyond this many reference standard deviations, a feature's square drowns the other rows in rounding.
    /// </summary>
    private const double FarthestFeature = 1e6;

    private readonly Spec spec;
    private readonly Coding coding;
    private readonly IReadOnlyDictionary<string, Extremes> declared;
    private readonly Covariate[] covariates;
    private readonly Dictionary<string, Extremes> held = [];
    private readonly List<Feature> features = [];
    private readonly HashSet<string> indicators = [];
    private readonly bool twoValued;
    private readonly bool keepsIds;

    public Intake(RegistryVersion version, bool keepsIds = false)
    {
        (spec, coding, declared) = (version.Spec with { Catalog = new() }, version.Sample.Coding, version.Ranges);
        var reference = version.Sample.Reference;
        covariates = Array.ConvertAll(reference.Covariates, column => new Covariate(column.Name, column is TextColumn));
        (Categories, this.keepsIds) = (new Categories(reference), keepsIds);
        foreach (var numbers in reference.Numeric(spec.Data))
        {
            held[numbers.Name] = Extremes.Of(numbers.Values)!;
        }

        foreach (var numbers in reference.Covariates.OfType<NumberColumn>())
        {
            features.Add(FeatureOf(numbers.Name, numbers.Values));
            if (IsReadAsCategories(numbers, version.Spec))
            {
                indicators.Add(numbers.Name);
            }

            if (spec.Data.Squares.Contains(numbers.Name))
            {
                features.Add(
                    FeatureOf(numbers.Name, Array.ConvertAll(numbers.Values, x => x * x)) with { Squared = true });
            }
        }

        if (reference.Weights is { } weights)
        {
            // A weight multiplies a row's squares, and is measured against the usual one.
            features.Add(new Feature(spec.Data.Weights!, 0, weights.Average()));
        }

        var (low, high) = held[spec.Data.Outcome];
        twoValued = Array.TrueForAll(reference.Outcome, outcome => outcome == low || outcome == high);
    }

    public Spec Spec => spec;

    public Categories Categories { get; }

    /// <exception cref="InputException">With every problem, by row.</exception>
    public CheckedBatch Check(Table batch, bool admitsNewCategories = false)
    {
        var findings = new Findings();
        var table = new TableCheck(batch, "data", findings);
        batch.Warnings.ToList().ForEach(table.Warn);
        if (batch.Count == 0 && table.Matches(spec.Data.Treatment).Length > 0)
        {
            throw new InputException($"{batch.Name}: the batch has no rows. Give it one row for each record.");
        }

        var arms = Coded(coding.Control, coding.Treated);
        var records = new RecordCheck(table, spec, null).Read(covariates, arms, ReadOutcome, formsCatalog: true);
        string[]? ids = keepsIds && records is not null ? RecordIds.Read(table, spec.Data.Id!, records.Rows) : null;
        Categories.Check(table, admitsNewCategories);
        CheckNumbers(table);
        findings.ThrowIfAny();
        return new CheckedBatch(records!.Trimmed(), Digest(records!, ids), [.. findings.Warnings.Distinct()], ids);

        NumberColumn? ReadOutcome(Column column) =>
            coding.OutcomeLabels is [var zero, var one] ? Coded(zero, one).Read(table, column) : table.Numbers(column);
    }

    public Flags Flag(RecordSet records)
    {
        bool[] flagged = new bool[records.Count];
        List<string> warnings = [];
        foreach (var column in records.Numeric(spec.Data))
        {
            var range = held[column.Name];
            bool isIndicator = indicators.Contains(column.Name);
            bool IsNew(double value) => isIndicator ? value != range.Low && value != range.High : Excludes(range, value);
            int[] unusual = [.. Enumerable.Range(0, records.Count).Where(row => IsNew(column.Values[row]))];
            Array.ForEach(unusual, row => flagged[row] = true);
            if (unusual.Length > 0)
            {
                string rows = List(unusual.Select(row => $"row {records.Rows[row]}"));
                warnings.Add($"Accepted and flagged: {Quote(column.Name)} " + (isIndicator
                    ? $"has two values in the reference sample, and another in {rows}. Until a rebase, the models have no "
                        + "term for it."
                    : $"lies beyond the reference sample's range in {rows}."));
            }
        }

        foreach (var column in records.Covariates.OfType<TextColumn>())
        {
            bool[] unmodelled = Categories.Unmodelled(column);
            int[] unusual = [.. Enumerable.Range(0, records.Count).Where(row => unmodelled[row])];
            Array.ForEach(unusual, row => flagged[row] = true);
            if (unusual.Length > 0)
            {
                string rows = List(unusual.Select(row => $"row {records.Rows[row]}"));
                warnings.Add($"Accepted and flagged: {Quote(column.Name)} has a category that the reference sample lacks in "
                    + $"{rows}. Until a rebase, the models have no term for it.");
            }
        }

        return new Flags(flagged, [.. warnings]);
    }

    private static TwoValues Coded(string zero, string one) =>
        new(zero, one, IsPlain: Spelling.Truth(zero) is { } no && Spelling.Truth(one) == !no);

    /// <summary>The weak penalty gives each value of a two-valued covariate an indicator, unless it is perturbed.</summary>
    private static bool IsReadAsCategories(NumberColumn covariate, Spec spec) =>
        spec.Model is { Penalty: Penalty.Weak, Predictions: null }
        && spec.Catalog.Perturb?.ContainsKey(covariate.Name) != true
        && covariate.Values.Distinct().Take(3).Count() == 2;

    private static bool Excludes(Extremes range, double value) => value < range.Low || value > range.High;

    private static bool IsTooFar(Feature feature, double value) =>
        Math.Abs(value - feature.Mean) > FarthestFeature * feature.Spread;

    private static Feature FeatureOf(string column, double[] values)
    {
        var moments = Moments.Of(values);
        return new Feature(column, moments.Mean, moments.Spread);
    }

    private static string Digest(RecordSet records, string[]? ids)
    {
        var text = new StringBuilder();
        var weights = records.Weights is null ? null : new NumberColumn("", records.Weights);
        Column[] columns =
        [
            new NumberColumn("", records.Treated), new NumberColumn("", records.Outcome),
            .. records.Covariates, .. records.Sources, .. records.Predictions ?? [],
            .. new Column?[] { weights, records.Clusters, ids is null ? null : TextColumn.Of("", ids) }.OfType<Column>(),
        ];
        foreach (var column in columns)
        {
            for (int row = 0; row < records.Count; row++)
            {
                text.Append(
                    column is NumberColumn numbers
                        ? Spelling.Of(numbers.Values[row])
                        : SourceBook.Key(column.Format(row)));
                text.Append('\n');
            }
        }

        return Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text.ToString())));
    }

    /// <summary>Refuses the cells that qualify among those that are numbers. The others are reported elsewhere.</summary>
    private static void RefuseNumbers(TableCheck table, string name, Func<double, bool> bad, string fault, string fix)
    {
        if (table.Matches(name) is not [var column])
        {
            return;
        }

        double[] values = column is TextColumn text
            ? text.ToNumbers(Array.ConvertAll(text.Labels, label => Spelling.Number(label) ?? double.NaN)).Values
            : ((NumberColumn)column).Values;
        if (Array.Exists(values, IsBad))
        {
            table.Refuse($"column {Quote(name)} {fault}: {table.Cells(column, row => IsBad(values[row]))}. {fix}");
        }

        bool IsBad(double value) => Math.Abs(value) <= InputLimits.Magnitude && bad(value);
    }

    private static void RefuseOutside(TableCheck table, string name, Extremes range) =>
        RefuseNumbers(
            table,
            name,
            value => Excludes(range, value),
            $"lies outside its declared range, {Spelling.Of(range.Low)} to {Spelling.Of(range.High)}",
            "Correct the cells.");

    private void CheckNumbers(TableCheck table)
    {
        foreach (var (name, range) in declared)
        {
            RefuseOutside(table, name, range);
        }

        foreach (var ofColumn in features.Where(feature => feature.Spread > 0).GroupBy(feature => feature.Column))
        {
            RefuseNumbers(
                table,
                ofColumn.Key,
                value => ofColumn.Any(feature => IsTooFar(feature, feature.Squared ? value * value : value)),
                "lies so far from the reference sample that the models could not be fitted",
                "Check the units, and leave a missing value blank.");
        }

        var outcomes = held[spec.Data.Outcome];
        if (coding.OutcomeLabels is not null)
        {
            return;
        }

        if (spec.Model is { OutcomeRange: [double low, double high], OutcomeModel: OutcomeModel.Linear })
        {
            RefuseOutside(table, spec.Data.Outcome, new Extremes(low, high));
        }
        else if (twoValued)
        {
            RefuseNumbers(
                table,
                spec.Data.Outcome,
                value => value != outcomes.Low && value != outcomes.High,
                "has two values in the reference sample, and here others",
                $"Write {Spelling.Of(outcomes.Low)} or {Spelling.Of(outcomes.High)}.");
        }
    }
}
