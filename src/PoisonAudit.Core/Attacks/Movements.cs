using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Attacks;

internal static class Movements
{
    /// <summary>
    /// How far each refit has moved in a direction: for significance, the end of its own interval that lies that way,
    /// and otherwise its estimate. It is null where there is no such thing.
    /// </summary>
    public static async ValueTask<double?[]> OfAsync(
        Reference reference, Fit?[] fits, Direction direction, Decision decision)
    {
        if (decision != Decision.Significance)
        {
            return Array.ConvertAll(fits, fit => fit?.Movement(direction));
        }

        Queue<Effect?> effects = new(await reference.Estimator.EffectsAsync([.. fits.OfType<Fit>()]));
        return Array.ConvertAll(fits, fit =>
            fit is null ? null : (int)direction * (effects.Dequeue()?.End(direction) - reference.Effect.End(direction)));
    }
}
