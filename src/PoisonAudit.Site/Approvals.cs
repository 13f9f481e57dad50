using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site;

/// <summary>An audit that a coordinator has proposed to a site with <c>require_approval</c>.</summary>
/// <param name="Audit">The job's id.</param>
/// <param name="Time">When it first arrived.</param>
/// <param name="Proposal">The spec and seat, which never change.</param>
internal sealed record AuditRequest(string Audit, DateTimeOffset Time, RawJson Proposal);

/// <summary>What the site's operator said. It is final.</summary>
internal sealed record Ruling(bool Approved, DateTimeOffset Time);

/// <summary>The site has not yet decided, so the question gets no answer and the coordinator asks again.</summary>
internal sealed class UndecidedException() : Exception("The audit awaits the site's approval.");

/// <summary>
/// Requests and rulings. They are files that are written once, so the node and its operator's commands need no lock.
/// </summary>
internal sealed class Approvals(string state)
{
    /// <summary>In one day, so that a coordinator can fill neither the disk nor the operator's screen.</summary>
    private const int MostUndecided = 100;

    private const string Folder = "approvals";
    private const string RequestSuffix = ".request";

    /// <summary>Oldest first.</summary>
    public IReadOnlyList<(AuditRequest Request, Ruling? Ruling)> List() =>
    [
        .. Audits().Select(audit => (Request: RequestOf(audit)!, Ruling: RulingOf(audit)))
            .OrderBy(entry => entry.Request.Time),
    ];

    public AuditRequest? RequestOf(string audit) => Read<AuditRequest>(audit + RequestSuffix);

    /// <summary>Keeps the proposal for the operator, unless the audit already has one.</summary>
    /// <returns>Whether it is new.</returns>
    public bool Note(string audit, RawJson proposal)
    {
        if (RequestOf(audit) is { } earlier)
        {
            return earlier.Proposal.Bytes.SequenceEqual(proposal.Bytes) ? false : throw RequestCheck.Malformed();
        }

        var now = DateTimeOffset.UtcNow;
        if (List().Count(entry => entry.Ruling is null && entry.Request.Time > now.AddDays(-1)) >= MostUndecided)
        {
            throw new SiteRefusalException(
                Rules.RequireApproval,
                    $"{MostUndecided} audits already await its approval. Ask its operator to decide them.");
        }

        Write(audit + RequestSuffix, new AuditRequest(audit, now, proposal));
        return true;
    }

    /// <summary>Returns only if the audit was approved.</summary>
    public void Require(string audit)
    {
        if (!(RulingOf(audit) ?? throw new UndecidedException()).Approved)
        {
            throw new SiteRefusalException(Rules.RequireApproval, "its operator declined this audit.");
        }
    }

    /// <summary>The request whose id starts so.</summary>
    public AuditRequest Find(string prefix) =>
        Audits().Where(audit => prefix.Length > 0 && audit.StartsWith(prefix, StringComparison.Ordinal)).ToList() switch
        {
            [var audit] => RequestOf(audit)!,
            [] => throw new InputException(
                $"No audit {Wording.Quote(prefix)} was proposed to this site. `poisonaudit site requests` lists those that were."),
            _ => throw new InputException($"Several audits start with {Wording.Quote(prefix)}. Give more of the id."),
        };

    public void Decide(string audit, bool approved)
    {
        Write($"{audit}.ruling", new Ruling(approved, DateTimeOffset.UtcNow));
        if (RulingOf(audit)!.Approved != approved)
        {
            throw new InputException(approved
                ? $"Audit {audit} was declined, which is final. Ask the coordinator to submit it again."
                : $"Audit {audit} was already approved. To end it, stop the site's node.");
        }
    }

    private IEnumerable<string> Audits() =>
        Directory.Exists(Path.Combine(state, Folder))
            ? Directory.GetFiles(Path.Combine(state, Folder), $"*{RequestSuffix}")
                .Select(path => Path.GetFileNameWithoutExtension(path))
            : [];

    private Ruling? RulingOf(string audit) => Read<Ruling>($"{audit}.ruling");

    private T? Read<T>(string name)
        where T : class =>
        Path.Combine(state, Folder, name) is var path && File.Exists(path)
            ? StoredFormat.Read<T>(File.ReadAllBytes(path), path)
            : null;

    private void Write<T>(string name, T record) => SiteDisk.Write(
        Path.Combine(state, Folder, name), () =>
            SiteDisk.CreateOnce(Path.Combine(state, Folder), name, StoredFormat.Write(record)));
}
