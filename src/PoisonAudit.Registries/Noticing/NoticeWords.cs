using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Noticing;

/// <summary>An unusual source, as webhooks, the terminal and the dashboard all put it.</summary>
internal static class NoticeWords
{
    public const string NoAccusation =
        "This is a reason to look, not an accusation: different patients, a new form or an honest mistake can do the same.";

    private const int MostNamed = 3;

    public static string Describe(UnusualSource unusual)
    {
        string whose = unusual.Source is null
            ? "the sources together"
            : $"{Printable(unusual.Column!)} {Quote(unusual.Source)}";
        string[] others = Array.FindAll(unusual.Sources, source => source != unusual.Source);
        return $"A run of {Count(unusual.Rows, "row")} from {whose} pulls the estimate {unusual.Direction} more than rows "
            + "like the reference sample's would."
            + (unusual.Batches.Length == 0
                ? ""
                : $" Those that pull most are in {Places(unusual.Batches, others)}");
    }

    public static string Describe(Movers movers) =>
        $"Of the rows sent since the reference, those that pull the estimate {movers.Direction} most are in "
        + Places(movers.Batches, movers.Sources);

    /// <summary>Strongest first.</summary>
    private static string Places(string[] batches, string[] sources) =>
        $"{(batches.Length == 1 ? "batch" : "batches")} {List(batches.Take(MostNamed).Select(Quote))}"
        + (sources.Length > 0 ? $", and from {List(sources.Take(MostNamed).Select(Quote))}." : ".");
}
