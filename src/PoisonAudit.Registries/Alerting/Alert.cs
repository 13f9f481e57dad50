using System.Security.Cryptography;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Noticing;

namespace PoisonAudit.Registries.Alerting;

/// <summary>The body of a webhook.</summary>
/// <param name="Format">One.</param>
/// <param name="Id">The same in every attempt.</param>
/// <param name="Registry">The registry's name.</param>
/// <param name="Rule">The rule's name.</param>
/// <param name="Condition">What it watches.</param>
/// <param name="State">Where the registry now stands.</param>
/// <param name="Text">The same for a person.</param>
/// <param name="Status">The figures that fired the rule.</param>
internal sealed record Alert(
    int Format, string Id, string Registry, string Rule, AlertCondition Condition, string State,
    string Text, HistoryPoint Status)
{
    /// <summary>For a rule on unusual sources: those that it had not announced.</summary>
    public UnusualSource[]? Unusual { get; init; }

    /// <summary>For any other: the sources and batches that have pulled the estimate furthest its way, if any have.</summary>
    public Movers? Behind { get; init; }

    /// <summary>The alert of a rule that has just reached its state.</summary>
    public static Alert Of(AlertRule rule, RegistryStatus status, UnusualSource[] news)
    {
        string way = rule.Condition.Cause(status).Key();
        var behind = news.Length > 0
            ? null
            : status.Notice?.Movers.FirstOrDefault(movers => movers.Direction == way && movers.Batches.Length > 0);
        string detail = news.Length > 0
            ? NoticeWords.Summarise(news)
            : (behind is null ? "" : $"{NoticeWords.Describe(behind)} ")
                + "This describes the estimate's exposure, and is no evidence against any source.";
        string text = $"Registry {status.Name}: {rule.Condition.Describe()}. "
            + (status.Reversed ? "The decision has reversed. " : "") + detail;
        string id = "msg_" + RandomNumberGenerator.GetHexString(32, lowercase: true);
        return new(Format: 1, id, status.Name, rule.Name, rule.Condition, rule.State!, text, HistoryPoint.Of(status))
        {
            Unusual = news.Length > 0 ? news : null,
            Behind = behind,
        };
    }
}
