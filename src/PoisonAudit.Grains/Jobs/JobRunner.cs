using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Grains.Jobs;

internal sealed record JobOutcome(string[] Files, JobError? Error, string? Verdict = null);

/// <summary>Makes one attempt at a job, and stores its files.</summary>
internal sealed partial class JobRunner(
    IServiceProvider services, IStore store, IHostApplicationLifetime lifetime, ILogger<JobRunner> logger)
{
    private static readonly TimeSpan PauseAfterOutage = TimeSpan.FromSeconds(3);

    /// <returns>How the job ended, or null if it was interrupted. It never throws.</returns>
    public async Task<JobOutcome?> RunAsync(JobStatus job, JobRun run, CancellationToken token)
    {
        try
        {
            var files = await services.GetRequiredKeyedService<IJobKind>(job.Kind).RunAsync(run, token);
            run.Report(new AuditProgress("Storing the results"));
            foreach (var (name, content) in files)
            {
                await store.WriteAsync(JobKeys.File(job, name), content, token);
            }

            return new JobOutcome([.. files.Select(file => file.Name)], null, JobVerdict.In(files)?.Headline);
        }
        catch (InputException error)
        {
            return new JobOutcome([], new JobError(true, [.. error.Problems]));
        }
        catch (Exception error) when (error is JobFailedException or StoreRefusedException or DamagedStateException)
        {
            return new JobOutcome([], new JobError(false, [error.Message]));
        }
        catch (Exception) when (token.IsCancellationRequested)
        {
            return null;
        }
        catch (Exception error) when (IsInterruption(error))
        {
            LogInterrupted(job.Id, error.Message);
            run.Report(new AuditProgress("Waiting for the cluster"));
            await Task.Delay(PauseAfterOutage, token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            return null;
        }
        catch (Exception error)
        {
            LogFault(job.Id, error);
            string problem = error.GetBaseException() is OutOfMemoryException
                ? "The server ran out of memory. Send fewer rows or covariates, or give it more memory or fewer jobs "
                    + "at a time (--max-running-jobs)."
                : $"The server failed with {error.GetType().Name}. Its log has the details, under job {job.Id}.";
            return new JobOutcome([], new JobError(false, [problem]));
        }
    }

    /// <summary>A cancellation that the job did not ask for comes from a silo that is shutting down.</summary>
    private bool IsInterruption(Exception error) =>
        Outage.Explains(error) || error is OperationCanceledException || lifetime.ApplicationStopping.IsCancellationRequested;

    [LoggerMessage(LogLevel.Warning, "Job {Id} was interrupted and will resume: {Reason}")]
    private partial void LogInterrupted(string id, string reason);

    [LoggerMessage(LogLevel.Error, "Job {Id} failed")]
    private partial void LogFault(string id, Exception error);
}
