namespace PoisonAudit.Grains.Calls;

/// <summary>A well-formed request that cannot be granted. The API shows its message to the caller.</summary>
[GenerateSerializer]
internal sealed class RefusedException(Refusal reason, string message) : Exception(message)
{
    [Id(0)]
    public Refusal Reason { get; } = reason;
}

/// <summary>Why a request was refused. Each value is the HTTP status that says so.</summary>
internal enum Refusal
{
    Unauthorized = 401,
    Forbidden = 403,
    NotFound = 404,
    Conflict = 409,
    TooMany = 429,
    Unavailable = 503,
}
