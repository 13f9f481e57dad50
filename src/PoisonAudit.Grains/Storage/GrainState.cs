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

    /// <summary>Sets a durable reminder. Orleans passes on its table's own errors, whose types differ by storage.</summary>
    public static async Task RemindEveryAsync(this IGrainBase grain, string name, TimeSpan period)
    {
        try
        {
            await grain.RegisterOrUpdateReminder(name, period, period);
        }
        catch (Exception error) when (Outage.Damage(error) is null && !Outage.Explains(error))
        {
            throw new StoreUnavailableException($"A reminder could not be stored: {error.GetType().Name}.");
        }
    }
}
