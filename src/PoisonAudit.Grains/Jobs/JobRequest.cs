using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Jobs;

/// <summary>All that is needed to run a job, as often as it takes.</summary>
/// <param name="Kind">The key under which its <see cref="IJobKind"/> is registered.</param>
/// <param name="Title">What a list of jobs calls it.</param>
/// <param name="Owner">The id of the token that submitted it.</param>
/// <param name="Text">A spec, or whatever else its kind reads.</param>
/// <param name="Uploads">Upload ids, by the part that each plays.</param>
[GenerateSerializer, Immutable]
internal sealed record JobRequest(string Kind, string Title, string Owner, string Text, Dictionary<string, string> Uploads)
{
    /// <summary>The span of the request that submitted it, which every attempt continues.</summary>
    [Id(0)]
    public string? TraceParent { get; init; }

    [Id(1)]
    public string Project { get; init; } = ProjectNames.Default;

    [Id(2)]
    public string? OwnerName { get; init; }

    /// <summary>The name of the table that it reads.</summary>
    [Id(3)]
    public string? File { get; init; }

    /// <summary>Whether a spec that names no penalty means the weak one. In a job of release 0.1 it means the ridge.</summary>
    [Id(4)]
    public bool DefaultsToWeakPenalty { get; init; }

    /// <summary>The id of a job: the same for one project, owner and idempotency key, and fresh without a key.</summary>
    public string JobId(string? idempotencyKey) =>
        idempotencyKey is null ? Guid.NewGuid().ToString("N")
        : Project == ProjectNames.Default ? StoreKey.Digest([Owner, idempotencyKey])
        : StoreKey.Digest([Owner, idempotencyKey, Project]);

    /// <summary>Equal for requests that ask the same.</summary>
    public string Digest() =>
        StoreKey.Digest([Kind, Text, .. Uploads.Select(upload => $"{upload}").Order(StringComparer.Ordinal)]);
}
