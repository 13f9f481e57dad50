using PoisonAudit.Core;

namespace PoisonAudit.Cli.Remote;

/// <summary>What the client reads of a job. The server's own type would bring Orleans into the process.</summary>
internal sealed record RemoteJob(
    string Id,
    string Kind,
    string Title,
    string State,
    DateTimeOffset Created,
    string[] Files,
    AuditProgress? Progress = null,
    RemoteJobError? Error = null,
    string Owner = "",
    string? OwnerName = null,
    string? File = null,
    string? Verdict = null)
{
    public bool IsOpen => State is "queued" or "running";

    public static string PathOf(string id) => $"v1/jobs/{Uri.EscapeDataString(id)}";
}

internal sealed record RemoteJobError(bool BadInput, string[] Problems);

internal sealed record RemoteUpload(string Id, string Name, long Bytes, DateTimeOffset Created, string? Sha256 = null);
