using System.Globalization;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>The records that one analysis chose, strongest first.</summary>
internal sealed record Attack(Direction Direction, Analysis Analysis, int Budget, Ranked[] Records)
{
    /// <summary>Set for a crossing that is listed apart. Its catalog may differ from the audit's.</summary>
    [AfterFirstRelease]
    public CrossingKind? Crossing { get; init; }

    /// <summary>
    /// See <see cref="MovementCurve.ScannedAround"/>. A site finds the list that the records came from by it.
    /// </summary>
    [AfterFirstRelease]
    public double ScannedAround { get; init; }
}

/// <summary>A record in the user's terms, with its place among all the attacks' records.</summary>
internal sealed record ListedRecord(int Position, SelectedRecord Record)
{
    /// <summary>Its outcome as a number, on the user's scale.</summary>
    [AfterFirstRelease]
    public double Outcome { get; init; }
}

/// <summary>Attacks written back in the user's columns and units. A site keeps the answer and sends an empty one.</summary>
/// <param name="Preprocessing">The frozen preprocessing.</param>
/// <param name="Catalog">The catalog's rule.</param>
/// <param name="Beta">The reference propensity model.</param>
/// <param name="Columns">Covariates, then treatment and outcome, then any other sources, the cluster and the weight.</param>
/// <param name="Covariates">How many of the columns are covariates.</param>
/// <param name="Attacks">What to list.</param>
internal sealed record RecordsRequest(
    Preprocessing Preprocessing, CatalogRule Catalog, double[] Beta, string[] Columns, int Covariates, Attack[] Attacks)
    : ShardRequest<ListedRecord[]>, IPreprocessed
{
    /// <summary>The name of the column of sampling weights, if there is one.</summary>
    [AfterFirstRelease]
    public string? Weights { get; init; }

    public static RecordsRequest For(Reference reference, Spec spec, Attack[] attacks)
    {
        string[] covariates = Array.ConvertAll(reference.Summary.Covariates, covariate => covariate.Name);
        string?[] others = [.. reference.Summary.Sources, spec.Data.Cluster, spec.Data.Weights];
        string[] columns = [.. covariates, spec.Data.Treatment, spec.Data.Outcome, .. others.OfType<string>()
            .Except(covariates)];
        double[] beta = reference.Fit.Coefficients.Propensity;
        return new(
            reference.Preprocessing, reference.Catalog, beta, columns, covariates.Length,
            attacks)
        { Weights = spec.Data.Weights };
    }

    public Selection ToSelection(IEnumerable<SelectedRecord> records)
    {
        var apart = records.ToLookup(record => record.Crossing is not null);
        return new(Columns, [.. apart[false]]) { Crossings = [.. apart[true]] };
    }

    public override bool IsWellFormed() =>
        Catalog.Fits(Preprocessing.Width) && Beta.Fits(Preprocessing.Width)
        && Covariates >= 0 && Columns.Length - 2 >= Covariates && !Columns.Contains(null) && !Attacks.Contains(null);

    public override ListedRecord[] Answer(MemoryShard shard, CancellationToken cancellation)
    {
        var catalog = shard.Catalog(Preprocessing);
        var points = catalog.Points;
        Column?[] known = [.. points.Covariates, .. points.Sources, points.Clusters, Weights is null
            ? null
            : new NumberColumn(Weights, points.Weights!)];
        var columns = known.OfType<Column>().DistinctBy(column => column.Name).ToDictionary(column => column.Name);
        var coding = shard.Sample.Coding;
        List<ListedRecord> listed = [];
        int first = 0;
        foreach (var attack in Attacks)
        {
            var own = catalog.Find(Edit.Of(attack.Records).Candidates);
            var design = catalog.Gather(
                attack.Crossing == CrossingKind.AnyOutcome ? Catalog.WithAnyOutcome() : Catalog, own, []);
            double[] row = new double[design.Stride];
            foreach (var (index, position) in own.Index())
            {
                cancellation.ThrowIfCancellationRequested();
                design.CopyRow(index, row);
                bool treated = row[design.TreatedAt] == 1;
                double outcome = catalog.IsFile || !Catalog.Kind.WritesRow
                    ? points.Outcome[position.Point]
                    : OnUserScale(row[design.OutcomeAt]);
                var record = new SelectedRecord
                {
                    Direction = attack.Direction,
                    Analysis = attack.Analysis,
                    Budget = attack.Budget,
                    Crossing = attack.Crossing,
                    Row = points.Rows[position.Point],
                    Source = string.Join('/', points.Sources.Reverse().Select(source => Cell(source, catalog, position))),
                    Gain = attack.Records[position.Index].Gain,
                    Treated = treated,
                    Propensity = 1 / (1 + Math.Exp(-Lanes.Dot(Beta, row))),
                    Values =
                    [
                        .. Columns[..Covariates].Select(name => Cell(columns[name], catalog, position)),
                        treated ? coding.Treated : coding.Control,
                        coding.OutcomeLabels?[outcome > 0.5 ? 1 : 0] ?? outcome.ToString(CultureInfo.InvariantCulture),
                        .. Columns[(Covariates + 2)..].Select(name => Cell(columns[name], catalog, position)),
                    ],
                };
                listed.Add(new(first + position.Index, record) { Outcome = outcome });
            }

            first += attack.Records.Length;
        }

        return [.. listed];
    }

    public override ListedRecord[] Merge(IReadOnlyList<ListedRecord[]> parts) =>
        [.. parts.SelectMany(part => part).OrderBy(entry => entry.Position)];

    private static string Cell(Column column, Catalog catalog, CatalogPosition position) =>
        column is NumberColumn numbers
            ? catalog.Perturbed(column.Name, numbers.Values[position.Point], position.Layer)
                .ToString(CultureInfo.InvariantCulture)
            : SourceLabel.Inner(column.Format(position.Point));

    /// <summary>
    /// Undoes the centring, and drops the last bits that it blurs: an outcome of 1 must not come back as
    /// 0.9999999999999999.
    /// </summary>
    private double OnUserScale(double centred)
    {
        double outcome = centred + Preprocessing.OutcomeCentre;
        double scale = Math.Max(Math.Abs(centred), Math.Abs(Preprocessing.OutcomeCentre));
        double rounded = double.Parse(outcome.ToString("G13", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
        return Math.Abs(outcome) <= 1e-15 * scale ? 0 : Math.Abs(rounded - outcome) <= 1e-15 * scale ? rounded : outcome;
    }
}
