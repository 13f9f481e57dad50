using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Noticing;

/// <summary>
/// Measures each source's rows against what honest rows would give. A fortune of one is staked little by little: each
/// row opens new <see cref="Bets"/> on the rows to come from each of its sources, and from all sources together. A
/// source's evidence is what the bets on it are worth. The whole fortune does not grow on average, so by Ville's
/// inequality it ever reaches the bar with a chance of at most one in that bar, however many sources and looks there are.
/// </summary>
internal sealed class SourceWatch
{
    private const double Bar = 40;

    /// <summary>After j rows, 1 / √(1 + j / this) of the fortune has yet to be staked.</summary>
    private const double Patience = 100;

    private const int MostListed = 20;
    private const int MostNamed = 10;

    /// <summary>The most that the evidence is reported as. It can pass any floating-point number.</summary>
    private const double Overwhelming = 1e100;

    private readonly Reference reference;
    private readonly Gains influence;
    private readonly Bets bets;
    private readonly string[] columns;

    /// <summary>The place of the innermost level among the source columns, or −1 without sources.</summary>
    private readonly int innermost;

    private readonly Dictionary<(string? Column, string? Label), Account> accounts = [];
    private readonly List<Row> rows = [];

    public SourceWatch(RegistryVersion version, Reference reference)
    {
        var records = version.Sample.Reference;
        this.reference = reference;
        influence =
            reference.Linearisation is null ? reference.DirectGains(Direction.Up) : reference.TotalInfluence(Direction.Up);
        int smallerArm = Math.Min(reference.Summary.Treated, reference.Rows - reference.Summary.Treated);
        bets = new Bets(Influences(records), (double)reference.Preprocessing.Width / smallerArm);
        columns = Array.ConvertAll(records.Sources, column => column.Name);
        innermost =
            version.Spec.Capacities.Levels is [var first, ..] ? Array.IndexOf(columns, first.Column) : columns.Length - 1;
    }

    /// <summary>Takes the next batch, in the order of the log.</summary>
    public void Add(string batch, RecordSet records)
    {
        foreach (var (index, value) in (records.Count == 0 ? [] : Influences(records)).Index())
        {
            double share = Unstaked(rows.Count) - Unstaked(rows.Count + 1);
            double logStake = Math.Log(share / (columns.Length + 1) / Bets.Tilts.Length);
            rows.Add(new(bets.Score(value), batch, innermost < 0 ? null : records.Sources[innermost].Format(index)));
            AccountOf(null, null).Add(rows.Count - 1, rows[^1].Score, logStake, bets);
            foreach (var (level, column) in columns.Index())
            {
                AccountOf(column, records.Sources[level].Format(index)).Add(rows.Count - 1, rows[^1].Score, logStake, bets);
            }
        }
    }

    public Notice Report() => new(
        accounts.Values.Select(account => Evidence(account.Peak)).DefaultIfEmpty().Max(),
        Bar,
        [
            .. accounts.Where(account => Evidence(account.Value.Peak) >= Bar)
                .OrderByDescending(account => account.Value.Peak.LogWorth)
                .Take(MostListed)
                .Select(account => Describe(account.Key.Column, account.Key.Label, account.Value)),
        ],
        [MoversAmong(rows, Direction.Down), MoversAmong(rows, Direction.Up)]);

    private static double Unstaked(int rows) => 1 / Math.Sqrt(1 + (rows / Patience));

    private static double Evidence(Run run) => Math.Min(Math.Exp(run.LogWorth), Overwhelming);

    private static Movers MoversAmong(List<Row> rows, Direction direction)
    {
        string[] Strongest(Func<Row, string?> name) =>
        [
            .. rows.Where(row => name(row) is not null)
                .AggregateBy(row => name(row)!, 0.0, (sum, row) => sum + ((int)direction * row.Score))
                .Where(total => total.Value > 0)
                .OrderByDescending(total => total.Value)
                .Take(MostNamed)
                .Select(total => total.Key),
        ];

        return new(
            direction.Key(), Array.ConvertAll(Strongest(row => row.Source), SourceLabel.Display), Strongest(
                row => row.Batch));
    }

    private UnusualSource Describe(string? column, string? label, Account account)
    {
        var (_, direction, start, end) = account.Peak;
        var (way, sources, batches) = MoversAmong(account.Rows[start..end].ConvertAll(row => rows[row]), direction);
        return new(
            column, label is null
                ? null
                : SourceLabel.Display(label), way, Evidence(account.Peak), end - start, sources, batches);
    }

    private double[] Influences(RecordSet records) =>
        influence.Over(reference.Preprocessing.Encode(records), reference.Fitter.Cancellation);

    private Account AccountOf(string? column, string? label)
    {
        if (!accounts.TryGetValue((column, label), out var account))
        {
            accounts[(column, label)] = account = new Account();
        }

        return account;
    }

    private readonly record struct Row(double Score, string Batch, string? Source);
}
