using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Jobs;

/// <summary>Where a job's bulk lies in the store. Its status is its grain's state.</summary>
internal static class JobKeys
{
    public static string Index(string project) => $"{ProjectNames.Folder(project)}job-index/";

    /// <summary>An empty entry whose key sorts the newest job first.</summary>
    public static string IndexEntry(JobStatus job) => $"{Index(job.Project)}{StoreKey.NewestFirst(job.Created)}/{job.Id}";

    public static string IdIn(string indexEntry) => indexEntry.Split('/')[^1];

    public static DateTimeOffset CreatedIn(string indexEntry) => StoreKey.TimeIn(indexEntry.Split('/')[^2]);

    public static string All(JobStatus job) => $"jobs/{job.Id}/";

    public static string File(JobStatus job, string name) => $"{All(job)}files/{StoreKey.Segment(name)}";

    public static string AllWork(JobStatus job) => $"{All(job)}work/";

    /// <summary>
    /// Grains cache slices by this prefix. It changes when a deleted job's id is used again, and with the tool's
    /// version, so that no result mixes two samples or two versions of the method.
    /// </summary>
    public static string Work(JobStatus job) =>
        $"{AllWork(job)}{job.Created.UtcTicks}-{StoreKey.Segment(typeof(JobKeys).Assembly.GetName().Version!.ToString(3))}";
}
