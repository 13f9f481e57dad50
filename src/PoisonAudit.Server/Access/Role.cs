namespace PoisonAudit.Server.Access;

/// <summary>JSON reads "a, b" as the union of two values. With one bit each, no union is another role.</summary>
internal enum Role
{
    Administrator = 1,
    Analyst = 2,
    Viewer = 4,

    /// <summary>One site of a federation, which the token's scope names.</summary>
    Site = 8,

    /// <summary>One contributor to a registry, which the token's scope names.</summary>
    Contributor = 16,
}
