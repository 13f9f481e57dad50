using PoisonAudit.Grains.Calls;

namespace PoisonAudit.Grains.Storage;

internal static class GrainState
{
    /// <summary>
    /// Stores a grain's next state. A write that fails may or may not have happened, so the grain then shows its old
    /// state and deactivates, and its next activation reads the truth.
    /// </summary>
    public static async Task CommitAsync<T>(this IGrainBase grain, IPersistentState<T> state, T next)
    {
        var previous = state.State;
        state.State = next;
        try
        {
            await state.WriteStateAsync();
        }
        catch
        {
            state.State = previous;
            grain.DeactivateOnIdle();
            throw;
        }
    }

    /// <summary>Sets a durable reminder.</summary>
    public static Task RemindEveryAsync(this IGrainBase grain, string name, TimeSpan period) =>
        ChangeRemindersAsync(() => grain.RegisterOrUpdateReminder(name, period, period));

    public static Task StopRemindingAsync(this IGrainBase grain, string name) => ChangeRemindersAsync(async () =>
    {
        if (await grain.GetReminder(name) is { } reminder)
        {
            await grain.UnregisterReminder(reminder);
        }
    });

    /// <summary>Orleans passes on its table's own errors, whose types differ by storage.</summary>
    private static async Task ChangeRemindersAsync(Func<Task> change)
    {
        try
        {
            await change();
        }
        catch (Exception error) when (Outage.Damage(error) is null && !Outage.Explains(error))
        {
            throw new StoreUnavailableException($"A reminder could not be stored: {error.GetType().Name}.");
        }
    }
}
