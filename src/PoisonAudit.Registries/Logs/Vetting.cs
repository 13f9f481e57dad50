using PoisonAudit.Core;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Gating;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Logs;

/// <summary>Fits each reference that a registry's writer meets, once, and keeps the gate of the last.</summary>
internal sealed class Vetting
{
    private (RegistryVersion Version, RegistryGate Gate)? last;

    /// <exception cref="InputException">The reference cannot be fitted, or cannot have a gate.</exception>
    public static Task RequireFitAsync(RegistryVersion version, bool gated, CancellationToken token) =>
        Task.Run(
            async () =>
            {
                var assessment = await Assessment.OpenAsync(version, token);
                return gated ? RegistryGate.Of(version, assessment.Reference) : null;
            },
            token);

    /// <summary>Refuses a correction that takes from the reference what its fit needs.</summary>
    public static async Task RequireFitAsync(Standing before, Standing after, bool gated)
    {
        try
        {
            if (!ReferenceEquals(before.Version, after.Version))
            {
                await RequireFitAsync(after.Version, gated, CancellationToken.None);
            }
        }
        catch (InputException failure)
        {
            throw new InputException(
                $"Nothing was changed, since the reference sample could then not be fitted. {failure.Message}");
        }
    }

    /// <summary>The gate of the state's reference as it now stands, or null if the registry has none.</summary>
    public async ValueTask<RegistryGate?> GateAsync(VersionState state)
    {
        var version = state.Standing.Version;
        if (state.Version.Gated && !ReferenceEquals(last?.Version, version))
        {
            last = (version, await Task.Run(() => RegistryGate.OpenAsync(version, CancellationToken.None)));
        }

        return state.Version.Gated ? last?.Gate : null;
    }
}
