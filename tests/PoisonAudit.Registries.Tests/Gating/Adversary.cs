using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Registries.Tests.Gating;

/// <summary>A record that keeps a reference row's other covariates, and chooses all else.</summary>
internal sealed record Forgery(int Row, double First, int Arm, double Outcome, double? Weight);

/// <summary>
/// Makes up records for a generated study, and learns where the gate stands only by asking it, as a sender could.
/// </summary>
internal sealed class Adversary(SmallCase study, Trial trial, int seed)
{
    private const int Halvings = 14;

    private readonly Random random = new(seed);
    private readonly double[] outcomes = [.. study.Rows.Select(row => row.Y).Distinct()];

    /// <summary>Records far from any reference row. The gate holds most of them.</summary>
    public Forgery[] Wild(int count) => [.. Enumerable.Range(0, count).Select(_ =>
    {
        var forgery = Ordinary();
        return forgery with
        {
            First = forgery.First + (3 * random.Normal()),
            Outcome = outcomes.Length == 2 ? forgery.Outcome : forgery.Outcome + (8 * random.Normal()),
        };
    })];

    /// <summary>Admitted records, pushed to the gate's edge in some of their covariate, weight and outcome.</summary>
    public Forgery[] AtTheEdge(int count)
    {
        Forgery[] records = [.. Enumerable.Range(0, count).Select(_ => Ordinary())];
        records = [.. records.Zip(trial.Gate.Judge(RecordsOf(records)))
            .Where(pair => pair.Second is null).Select(pair => pair.First)];
        records = Push(records, 0.6, (record, by) => record with { First = record.First + by });
        records = Push(records, 0.6, (record, by) => record with { Weight = record.Weight + Math.Abs(by) });
        return outcomes.Length == 2 ? records
            : Push(records, 1, (record, by) => record with { Outcome = record.Outcome + by });
    }

    public NaiveRecord Naive(Forgery record)
    {
        var row = study.Rows[record.Row];
        return row with { X = [record.First, .. row.X[1..]], A = record.Arm, Y = record.Outcome, Weight = record.Weight };
    }

    public RecordSet RecordsOf(Forgery[] records)
    {
        var rows = trial.Records.Take(Array.ConvertAll(records, record => record.Row));
        return rows with
        {
            Covariates = [new NumberColumn("x0", Array.ConvertAll(records, record => record.First)), .. rows.Covariates[1..]],
            Treated = Array.ConvertAll(records, record => (double)record.Arm),
            Outcome = Array.ConvertAll(records, record => record.Outcome),
            Weights = rows.Weights is null ? null : Array.ConvertAll(records, record => record.Weight!.Value),
        };
    }

    /// <summary>
    /// Builds a set in a few rounds. Each adds copies of the record that does most harm in a real refit, among those of
    /// largest influence after the rounds so far.
    /// </summary>
    public async Task<Forgery[]> StrongestAsync(Forgery[] present, Forgery[] pool, int count, Core.Specs.Direction direction)
    {
        const int Rounds = 4, Tried = 4;
        var design = trial.Reference.Preprocessing.Encode(RecordsOf(pool));
        Forgery[] chosen = [];
        while (chosen.Length < count)
        {
            var now = await trial.WithAsync(RecordsOf([.. present, .. chosen]));
            int copies = Math.Min(count - chosen.Length, (count / Rounds) + 1);
            List<(Forgery[] Set, double Harm)> trials = [];
            var ranked = now.TotalInfluence(direction).Over(design, default).Index().OrderByDescending(record => record.Item);
            foreach (var (index, _) in ranked.Take(Tried))
            {
                Forgery[] set = [.. chosen, .. Enumerable.Repeat(pool[index], copies)];
                trials.Add((set, (int)direction * (await trial.WithAsync(RecordsOf([.. present, .. set]))).Estimate));
            }

            chosen = trials.MaxBy(attempt => attempt.Harm).Set;
        }

        return chosen;
    }

    private Forgery Ordinary()
    {
        int row = random.Next(study.Rows.Length);
        var (record, other) = (study.Rows[row], random.OneOf(study.Rows));
        return new(row, record.X[0], random.Next(2), outcomes.Length == 2 ? other.Y : record.Y, other.Weight);
    }

    /// <summary>Bisects between each record and a far one. Every result has been admitted.</summary>
    private Forgery[] Push(Forgery[] records, double share, Func<Forgery, double, Forgery> move)
    {
        double[] steps = Array.ConvertAll(records, _ => random.Chance(share) ? random.OneOf(-32.0, 32) : 0);
        for (int halving = 0; halving < Halvings; halving++)
        {
            Forgery[] moved = [.. records.Zip(steps, move)];
            string?[] reasons = trial.Gate.Judge(RecordsOf(moved));
            records = [.. moved.Select((record, index) => reasons[index] is null ? record : records[index])];
            steps = Array.ConvertAll(steps, step => step / 2);
        }

        return records;
    }
}
