using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Jobs;

namespace PoisonAudit.Server.Federation;

/// <summary>One audit's view of its sites: which are keeping it waiting, and why it cannot go on.</summary>
internal sealed class SiteWatch(JobRun run, CancellationToken token) : IProgress<AuditProgress>, IDisposable
{
    private const int MostNamed = 20;

    /// <summary>Long enough for the other sites' refusals to arrive, so that the user sees them together.</summary>
    private static readonly TimeSpan TimeForOthers = TimeSpan.FromSeconds(10);

    private readonly Lock gate = new();
    private readonly CancellationTokenSource stop = CancellationTokenSource.CreateLinkedTokenSource(token);
    private readonly List<string> late = [];
    private readonly HashSet<string> absent = [];
    private readonly List<Exception> failures = [];
    private AuditProgress stage = new("Starting");
    private bool disposed;

    /// <summary>Cancelled with the job, and once a site has failed.</summary>
    public CancellationToken Token => stop.Token;

    /// <summary>What to tell the user, if any site has failed.</summary>
    public Exception? Failure
    {
        get
        {
            lock (gate)
            {
                string[] problems =
                    [.. failures.OfType<InputException>().SelectMany(error => error.Problems).Distinct()];
                return problems.Length > 0
                    ? new InputException([.. problems.Order(StringComparer.Ordinal)])
                    : failures.FirstOrDefault();
            }
        }
    }

    public void Report(AuditProgress value) => Update(() => stage = value);

    public void BeginWaiting(string site) => Update(() => late.Add(site));

    public void NoteConnection(string site, bool connected) => Update(() =>
    {
        if (connected)
        {
            absent.Remove(site);
        }
        else
        {
            absent.Add(site);
        }
    });

    public void EndWaiting(string site) => Update(() => late.Remove(site));

    /// <summary>Ends the audit, and returns the failure for the caller to throw.</summary>
    public Exception Fail(Exception failure)
    {
        lock (gate)
        {
            failures.Add(failure);
            if (!disposed && (failures.Count == 1 || failure is not InputException))
            {
                stop.CancelAfter(failure is InputException ? TimeForOthers : TimeSpan.Zero);
            }
        }

        return failure;
    }

    public Exception GiveUp(TimeSpan patience)
    {
        lock (gate)
        {
            return Fail(new JobFailedException(
                $"No answer came from {Late()} in {Wording.Count((long)patience.TotalSeconds, "second")} "
                + "(--site-wait). An audit needs every site in data.sites, so there is no result. Check that "
                + "`site run` is running there with a valid token, and submit the audit again."));
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            disposed = true;
        }

        stop.Cancel();
        stop.Dispose();
    }

    private void Update(Action change)
    {
        lock (gate)
        {
            change();
            absent.IntersectWith(late);
            run.IsIdle = absent.Count > 0;
            run.Report(late.Count == 0 ? stage : new AuditProgress($"Waiting for {Late()}"));
        }
    }

    private string Late()
    {
        string[] names = [.. late.Distinct().Order(StringComparer.Ordinal).Select(Wording.Quote)];
        return $"site{(names.Length == 1 ? "" : "s")} {Wording.List(names, MostNamed)}";
    }
}
