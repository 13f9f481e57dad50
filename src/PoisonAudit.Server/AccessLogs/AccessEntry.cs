using System.Security.Cryptography;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;

namespace PoisonAudit.Server.AccessLogs;

/// <summary>One line of a project's access log. Nothing in it comes from a request's body or query, except ids.</summary>
internal sealed record AccessEntry(string Id, DateTimeOffset Time, string Project, AccessAction Action) : IStatesFormat
{
    /// <summary>The id of the token or person. It is absent for a stranger, and for an expiry.</summary>
    public string? Who { get; init; }

    public string? Name { get; init; }

    /// <inheritdoc cref="Identity.Subject"/>
    public string? Subject { get; init; }

    /// <summary>Where the connection came from, which may be a proxy.</summary>
    public string? Address { get; init; }

    /// <summary>The method and the route's pattern.</summary>
    public string? Route { get; init; }

    /// <summary>What it concerned, such as <c>jobs/ID/files/selected.csv</c>.</summary>
    public string[] Targets { get; init; } = [];

    /// <summary>The HTTP status, if it was refused.</summary>
    public int? Refused { get; init; }

    public static AccessEntry Now(string project, AccessAction action)
    {
        var time = DateTimeOffset.UtcNow;
        return new($"{StoreKey.NewestFirst(time)}-{RandomNumberGenerator.GetHexString(8, true)}", time, project, action);
    }

    public AccessEntry By(Identity? identity) =>
        this with { Who = identity?.Id, Name = identity?.Name, Subject = identity?.Subject };

    public int Format() => StoredFormat.WithProjects;
}

internal enum AccessAction
{
    Read,

    /// <summary>A job's file, or a registry's records.</summary>
    Export,

    /// <summary>A table, a batch or a job.</summary>
    Submit,
    Change,

    /// <summary>A site's call for questions.</summary>
    Exchange,
    SignIn,

    /// <summary>A deletion under the project's retention.</summary>
    Expire,
}
