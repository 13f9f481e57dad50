using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Access;

/// <summary>The token or the person behind a request.</summary>
/// <param name="Id">What owns its uploads, jobs and registries.</param>
/// <param name="Name">What people call it.</param>
/// <param name="Roles">By project. A token has one.</param>
internal sealed record Identity(string Id, string Name, IReadOnlyDictionary<string, Role> Roles)
{
    /// <inheritdoc cref="Token.Scope"/>
    public string? Scope { get; init; }

    /// <summary>A person's <c>sub</c> at the identity provider. Unlike a name, they cannot choose it.</summary>
    public string? Subject { get; init; }

    public DateTimeOffset? Expires { get; init; }

    /// <summary>An administrator of the default project administers the server, and so every project.</summary>
    public Role? RoleIn(string project) =>
        Roles.GetValueOrDefault(ProjectNames.Default) == Role.Administrator ? Role.Administrator
        : Roles.TryGetValue(project, out var role) ? role
        : null;
}
