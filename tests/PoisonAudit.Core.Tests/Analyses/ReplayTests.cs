using System.Globalization;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Analyses;

/// <summary>Each headline attack, appended from the values that the user is shown and analysed from the start.</summary>
public sealed class ReplayTests
{
    [Fact]
    public async Task AReplayIsTheAuditOfTheAppendedTable()
    {
        List<CrossingKind?> replayed = [];
        foreach (var (seed, drawn, naive) in Existing(0, 16, seed => WithAnyError(Draw(seed, 36, 4), seed / 2)))
        {
            var direction = Enumeration.Directions[seed % 2];
            double end = naive.Effect().End(direction);
            double threshold = naive.IsRatio
                ? end * Math.Pow(end / naive.Estimate, 0.1)
                : double.Lerp(naive.Estimate, end, 1.1);
            var audit = new AuditSpec { Budgets = [Budget.OfRecords(1)], Directions = [direction], Threshold = threshold };
            var study = (drawn with { Spec = drawn.Spec with { Audit = audit } }).With(Analysis.Search);
            var result = await study.AuditAsync();
            var (crossing, significance) =
                (result.Directions[direction].Critical.Threshold, result.Directions[direction].Critical.Significance!);
            bool listsAnyOutcome = result.Selected!.Crossings.Any(r => r.Crossing == CrossingKind.AnyOutcome);
            foreach (var (kind, count, frozen, replay) in new[]
            {
                (null, crossing.Search.Records, crossing.AfterSearch, crossing.Replay),
                (CrossingKind.Significance, significance.Search.Records, significance.AfterSearch, significance.Replay),
                (listsAnyOutcome ? CrossingKind.AnyOutcome : (CrossingKind?)null,
                    crossing.AnyOutcome?.Search.Records, crossing.AnyOutcome?.AfterSearch, crossing.AnyOutcome?.Replay),
            }.Where(attack => attack.Item2 > 0))
            {
                string what = $"{Describe(seed, study)}, {kind}";
                NaiveRecord[] added = [.. result.Selected.Records.Concat(result.Selected.Crossings)
                    .Where(r => (r.Analysis, r.Budget, r.Crossing) == (Analysis.Search, count, kind))
                    .Select(r => Read(study, result.Selected.Columns, r))];
                Assert.True(added.Length == count && study.IsFeasible(added), what);
                double Judged(NaiveEffect effect) =>
                    kind == CrossingKind.Significance ? effect.End(direction) : effect.Estimate;
                bool Crosses(NaiveEffect effect) => (int)direction * (Judged(effect) - threshold) >= 0;

                var refit = naive.Effect(added);
                Assert.True(Crosses(refit), what);
                Close.To(refit.Estimate, frozen!.Estimate, 1e-6, what);
                Close.To(refit.StandardError, frozen.StandardError, 1e-4, what);

                var appended = study with { Rows = [.. study.Rows, .. added] };
                var afresh = new NaiveEstimator(appended);
                Assert.True(afresh.Exists == replay is not null, what);
                if (replay is not null)
                {
                    var again = await appended.With(Analysis.Exact).AuditAsync();
                    Close.To(again.Estimate, replay.Estimate, 1e-7, what);
                    Close.To(again.StandardError, replay.StandardError, 1e-7, what);
                    Close.To(afresh.Estimate, replay.Estimate, 1e-6, what);
                    Assert.Equal(Crosses(afresh.Effect()), replay.Crosses);
                    replayed.Add(kind);
                }
            }
        }

        Assert.Equal(3, replayed.CountBy(kind => $"{kind}").Count(kind => kind.Value >= 2));
    }

    private static NaiveRecord Read(SmallCase study, IReadOnlyList<string> columns, SelectedRecord record)
    {
        var cells = columns.Zip(record.Values).ToDictionary();
        double Number(string column) => double.Parse(cells[column], CultureInfo.InvariantCulture);
        return (study.FileCatalog ?? study.Rows)[record.Row - 1] with
        {
            X = [.. study.Spec.Data.Covariates!.Select(Number)],
            A = (int)Number("a"),
            Y = Number("y"),
            Weight = study.Spec.Data.Weights is { } weights ? Number(weights) : null,
            Cluster = study.Spec.Data.Cluster is { } cluster ? cells[cluster] : null,
        };
    }
}
