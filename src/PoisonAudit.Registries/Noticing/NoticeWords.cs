using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Noticing;

/// <summary>An unusual source, as webhooks, the terminal and the dashboard all put it.</summary>
internal static class NoticeWords
{
    public const string NoAccusation =
        "This is a reason to look, not an accusation: different patients, a new form or an honest mistake can do the same.";

    private const int MostNamed = 3;

    /// <summary>The strongest single source in full, and the others by name. One run often shows at every level.</summary>
    public static string Summarise(UnusualSource[] unusual)
    {
        var first = Array.Find(unusual, source => source.Source is not null) ?? unusual[0];
        var others = unusual.Where(source => source != first).Select(Name);
        return $"{Describe(first)} {(unusual.Length > 1 ? $"Also unusual: {List(others)}. " : "")}{NoAccusation}";
    }

    public static string Describe(UnusualSource unusual)
    {
        string[] others = Array.FindAll(unusual.Sources, source => source != unusual.Source);
        return $"A run of {Count(unusual.Rows, "row")} from {Name(unusual)} pulls the estimate {unusual.Direction} more than rows "
            + "like the reference sample's would."
            + (unusual.Batches.Length == 0
                ? ""
                : $" Those that pull most are in {Places(unusual.Batches, others)}");
    }

    public static string Describe(Movers movers) =>
        $"Of the rows sent since the reference, those that pull the estimate {movers.Direction} most are in "
        + Places(movers.Batches, movers.Sources);

    private static string Name(UnusualSource unusual) =>
        unusual.Source is null ? "the sources together" : $"{Printable(unusual.Column!)} {Quote(unusual.Source)}";

    /// <summary>Strongest first.</summary>
    private static string Places(string[] batches, string[] sources) =>
        $"{(batches.Length == 1 ? "batch" : "batches")} {List(batches.Take(MostNamed).Select(Quote))}"
        + (sources.Length > 0 ? $", and from {List(sources.Take(MostNamed).Select(Quote))}." : ".");
}
