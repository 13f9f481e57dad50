using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Noticing;

/// <summary>An unusual source, as webhooks, the terminal and the dashboard all put it.</summary>
internal static class NoticeWords
{
    public const string NoAccusation =
        "This is a reason to look, not an accusation: different patients, a new form or an honest mistake can do the same.";

    public static string Describe(UnusualSource unusual)
    {
        string whose = unusual.Source is null
            ? "the sources together"
            : $"{Printable(unusual.Column!)} {Quote(unusual.Source)}";
        return $"A run of {Count(unusual.Rows, "row")} from {whose} pulls the estimate {unusual.Direction} more than rows "
            + $"like the reference sample's would. {Behind(unusual.Sources.Except([unusual.Source ?? ""]), unusual.Batches)}";
    }

    /// <summary>Where to look, strongest first.</summary>
    public static string Behind(IEnumerable<string> sources, string[] batches) =>
        $"Look first at {(batches.Length == 1 ? "batch" : "batches")} {List(batches.Select(Quote))}"
        + (sources.Any() ? $", and at {List(sources.Select(Quote))}." : ".");
}
