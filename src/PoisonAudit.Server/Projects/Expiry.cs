using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Registries.Corrections;
using PoisonAudit.Server.AccessLogs;
using PoisonAudit.Server.SignIn;

namespace PoisonAudit.Server.Projects;

/// <summary>Deletes what has outlived its project's retention. Every silo does so, and a repeat finds nothing.</summary>
internal sealed partial class Expiry(
    ProjectStore projects,
    UploadStore uploads,
    AccessLog log,
    SessionStore sessions,
    IStore store,
    IGrainFactory grains,
    ILogger<Expiry> logger) : BackgroundService
{
    private static readonly TimeSpan Period = TimeSpan.FromMinutes(10);

    public async Task DeleteDueAsync(DateTimeOffset now, CancellationToken token)
    {
        await TryAsync("Sessions", () => sessions.DeleteExpiredAsync(now, token), token);
        await TryAsync("Erased records", () => Chore.ScrubIfOwedAsync(store, token), token);
        foreach (var (project, retention, _) in await projects.ListAsync(token))
        {
            if (retention.UploadDays is { } uploadDays)
            {
                await TryAsync("Uploads", () => DeleteUploadsAsync(project, now.AddDays(-uploadDays), token), token);
            }

            if (retention.ResultDays is { } resultDays)
            {
                await TryAsync("Jobs", () => DeleteJobsAsync(project, now.AddDays(-resultDays), token), token);
            }

            if (retention.AccessLogDays is { } logDays)
            {
                await TryAsync("The access log", () => log.DeleteBeforeAsync(project, now.AddDays(-logDays), token), token);
            }
        }
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(Period);
        do
        {
            await TryAsync("Projects", () => DeleteDueAsync(DateTimeOffset.UtcNow, stoppingToken), stoppingToken);
        }
        while (await timer.WaitForNextTickAsync(stoppingToken));
    }

    private async Task DeleteUploadsAsync(string project, DateTimeOffset before, CancellationToken token)
    {
        foreach (var upload in (await uploads.ListAsync(project, token)).Where(upload => upload.Created < before))
        {
            if (await grains.JobQueue().ReaderOfAsync(upload.Id) is null)
            {
                await RecordAsync(project, $"uploads/{upload.Id}", token);
                await uploads.DeleteAsync(upload, token);
            }
        }
    }

    /// <summary>A job that ended before some time was created before it, and the index sorts by creation.</summary>
    private async Task DeleteJobsAsync(string project, DateTimeOffset before, CancellationToken token)
    {
        string index = JobKeys.Index(project);
        await foreach (string entry in store.ListAsync(index, index + StoreKey.NewestFirst(before), token))
        {
            string id = JobKeys.IdIn(entry);
            await TryAsync($"Job {id}", () => DeleteJobAsync(project, id, before, token), token);
        }
    }

    private async Task DeleteJobAsync(string project, string id, DateTimeOffset before, CancellationToken token)
    {
        if ((await grains.Job(id).StatusAsync())?.Finished < before)
        {
            await RecordAsync(project, $"jobs/{id}", token);
            await grains.Job(id).DeleteAsync();
        }
    }

    private Task RecordAsync(string project, string thing, CancellationToken token) =>
        log.WriteAsync(AccessEntry.Now(project, AccessAction.Expire) with { Targets = [thing] }, token);

    /// <summary>What fails is tried again next time, and spares nothing else.</summary>
    private async Task TryAsync(string subject, Func<Task> work, CancellationToken token)
    {
        try
        {
            await work();
        }
        catch (Exception error) when (!token.IsCancellationRequested)
        {
            LogKept(subject, error.GetBaseException().Message);
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Subject} could not be checked for expiry: {Reason}")]
    private partial void LogKept(string subject, string reason);
}
