using PoisonAudit.Grains.Audits;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Schedules;
using PoisonAudit.Reports;

namespace PoisonAudit.Registries.Corrections;

/// <summary>What holds a registry's rows outside its own keys: the jobs and uploads of its project.</summary>
internal sealed class Copies(string name, IStore store, IGrainFactory grains)
{
    private readonly string project = RegistryKeys.ProjectIn(name);

    /// <summary>Deletes the registry's full audits, except those that had ended by some time.</summary>
    public async Task<int> DeleteAuditsAsync(DateTimeOffset since)
    {
        var jobs = (await JobsAsync()).FindAll(job => RegistryAuditJob.IsOf(job, name) && !(job.Finished < since));
        foreach (var job in jobs)
        {
            await DeleteAsync(job.Id);
        }

        return jobs.Count;
    }

    /// <summary>
    /// Deletes every upload of a file, the jobs that are reading one, and the audits of it that have ended.
    /// </summary>
    public async Task<(int Jobs, int Uploads)> DeleteFileAsync(string sha256)
    {
        var (files, jobs) = (new UploadStore(store), 0);

        // An upload with a size and no digest is one whose deletion was cut short.
        var uploads = (await files.ListAsync(project, CancellationToken.None))
            .Where(upload => upload.Sha256 == sha256 || upload is { Sha256: null, Bytes: > 0 })
            .ToList();
        foreach (var upload in uploads)
        {
            for (; await grains.JobQueue().ReaderOfAsync(upload.Id) is { } reader; jobs++)
            {
                await DeleteAsync(reader);
            }

            await files.DeleteAsync(upload, CancellationToken.None);
        }

        foreach (var job in (await JobsAsync()).Where(job => job is { Kind: AuditJob.Kind, State: JobState.Succeeded }))
        {
            // A deletion that was cut short leaves a job that lists no files, and may have lost its result first.
            var result = await store.ReadAsync(JobKeys.File(job, ResultFiles.JsonName), CancellationToken.None);
            if (job.Files.Length == 0 || (result is not null && ResultFiles.Read(result.Bytes).DataSha256 == sha256))
            {
                await DeleteAsync(job.Id);
                jobs++;
            }
        }

        return (jobs, uploads.Count);
    }

    private async Task DeleteAsync(string job)
    {
        await grains.Job(job).CancelAsync();
        await grains.Job(job).DeleteAsync();
    }

    /// <summary>A job whose state is damaged cannot be told to be the registry's, and must not stop its erasure.</summary>
    private async Task<List<JobStatus>> JobsAsync()
    {
        List<JobStatus> jobs = [];
        await foreach (string entry in store.ListAsync(JobKeys.Index(project), CancellationToken.None))
        {
            try
            {
                jobs.AddRange(await grains.Job(JobKeys.IdIn(entry)).StatusAsync() is { } job ? [job] : []);
            }
            catch (Exception error) when (Outage.Damage(error) is not null)
            {
                continue;
            }
        }

        return jobs;
    }
}
