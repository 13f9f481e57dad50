using System.Collections.Concurrent;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Projects;

/// <summary>A project as it is stored. The default one has no record until its retention is set.</summary>
/// <param name="Name">Lower-case letters, digits and hyphens.</param>
/// <param name="Retention">How long it keeps things.</param>
/// <param name="Request">Identifies the request that made it, so that a repeat is no conflict.</param>
internal sealed record Project(string Name, Retention Retention, string? Request = null) : IStatesFormat
{
    public int Format() => StoredFormat.WithProjects;
}

/// <summary>The server's projects. None is ever deleted, so that no name's tokens or log pass to a stranger.</summary>
internal sealed class ProjectStore(IStore store)
{
    private const string Prefix = "project-index/";

    private static readonly Project Default = new(ProjectNames.Default, new Retention());

    private readonly ConcurrentDictionary<string, bool> known = new() { [ProjectNames.Default] = true };

    public static RefusedException Unknown(string name) =>
        new(
            Refusal.NotFound,
            $"There is no project named {Wording.Quote(name)}. The server's administrator makes one with "
            + "`poisonaudit project create`.");

    public async ValueTask<bool> ExistsAsync(string name, CancellationToken token)
    {
        if (!known.ContainsKey(name) && ProjectNames.IsValid(name)
            && await store.ReadAsync(Prefix + name, token) is not null)
        {
            known[name] = true;
        }

        return known.ContainsKey(name);
    }

    public async Task<IReadOnlyList<Project>> ListAsync(CancellationToken token) =>
    [
        .. (await store.ReadRecordsAsync<Project>(Prefix, token)).Append(Default)
            .DistinctBy(project => project.Name)
            .OrderBy(project => project.Name, StringComparer.Ordinal),
    ];

    public async Task<Project> CreateAsync(string name, string request, CancellationToken token)
    {
        if (!ProjectNames.IsValid(name))
        {
            throw new InputException($"{Wording.Quote(name)} cannot name a project. Use up to 40 lower-case letters, "
                + "digits and hyphens, and start with a letter or a digit.");
        }

        if (name != ProjectNames.Default)
        {
            await store.TryWriteAsync(Prefix + name, StoredFormat.Write(new Project(name, new(), request)), null, token);
        }

        return await store.ReadRecordAsync<Project>(Prefix + name, token) is { } project && project.Request == request
            ? project
            : throw new RefusedException(Refusal.Conflict, $"There is already a project named '{name}'.");
    }

    public async Task<Project> ChangeAsync(string name, RetentionChange change, CancellationToken token)
    {
        if (!await ExistsAsync(name, token))
        {
            throw Unknown(name);
        }

        while (true)
        {
            var stored = await store.ReadAsync(Prefix + name, token);
            var project = stored is null ? Default : StoredFormat.Read<Project>(stored.Bytes, Prefix + name);
            project = project with { Retention = project.Retention.With(change) };
            if (await store.TryWriteAsync(Prefix + name, StoredFormat.Write(project), stored?.Version, token) is not null)
            {
                return project;
            }
        }
    }
}
