namespace PoisonAudit.Core.Rows;

/// <summary>
/// Runs tasks on the thread pool, and knows when all of them are waiting. The questions that are open by then depend
/// on the work alone and never on its timing, so they can share a round trip.
/// </summary>
/// <param name="onIdle">Called whenever the last running task stops.</param>
internal sealed class Lockstep(Action onIdle) : TaskScheduler
{
    private int running;

    public bool IsIdle => Volatile.Read(ref running) == 0;

    /// <summary>Like <see cref="Task.Run(Func{Task})"/>, but work that runs in lockstep stays in it.</summary>
    public static Task<T> Fork<T>(Func<Task<T>> work) => Current is Lockstep own ? own.Start(work) : Task.Run(work);

    public static Task Fork(Func<Task> work) => Fork(async () =>
    {
        await work();
        return true;
    });

    public Task<T> Start<T>(Func<Task<T>> work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.DenyChildAttach, this).Unwrap();

    protected override void QueueTask(Task task)
    {
        Interlocked.Increment(ref running);
        ThreadPool.UnsafeQueueUserWorkItem(Execute, task, preferLocal: true);
    }

    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued) => false;

    protected override IEnumerable<Task>? GetScheduledTasks() => null;

    private void Execute(Task task)
    {
        TryExecuteTask(task);
        if (Interlocked.Decrement(ref running) == 0)
        {
            onIdle();
        }
    }
}
