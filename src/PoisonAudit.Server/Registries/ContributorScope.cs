using PoisonAudit.Grains.Calls;
using PoisonAudit.Server.Access;

namespace PoisonAudit.Server.Registries;

/// <summary>
/// The scope of a contributor's token: <c>REGISTRY/COLUMN=LABEL/...</c>, each part escaped as in a URL.
/// </summary>
internal static class ContributorScope
{
    public static string Write(string registry, IReadOnlyDictionary<string, string> labels) =>
        string.Join('/', labels.Select(label => $"{Uri.EscapeDataString(label.Key)}={Uri.EscapeDataString(label.Value)}")
            .Prepend(registry));

    public static bool IsIn(string? scope, string registry) => scope?.Split('/')[0] == registry;

    /// <summary>
    /// The one source for which the caller may append here, or null for a caller who may append for any.
    /// </summary>
    public static Dictionary<string, string>? Read(Caller caller, string registry)
    {
        if (caller.Role != Role.Contributor)
        {
            return null;
        }

        string[] parts = (caller.Scope ?? "").Split('/');
        Dictionary<string, string> labels = [];
        return parts is [var name, _, ..] && name == registry && parts.Skip(1).All(TryAdd)
            ? labels
            : throw new RefusedException(
                Refusal.Forbidden,
                "This token is not for a source of this registry. `poisonaudit registry invite` makes one that is.");

        bool TryAdd(string part) =>
            part.Split('=') is [{ Length: > 0 } column, { Length: > 0 } label]
            && labels.TryAdd(Uri.UnescapeDataString(column), Uri.UnescapeDataString(label));
    }
}
