using PoisonAudit.Core;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Gates;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Gating;

/// <summary>How many further admitted rows it takes to bring the estimate to the threshold.</summary>
/// <param name="Direction">Toward the threshold.</param>
/// <param name="Certified">No set of at most this many does.</param>
/// <param name="Found">A set of this many was refitted, and does.</param>
internal sealed record GatedMargin(string Direction, int Certified, int? Found);

/// <summary>
/// The gate of one version of a registry. It is a function of the version's reference sample, so it is never stored, and
/// a corrected reference gives a corrected gate. Any thread may use it.
/// </summary>
internal sealed class RegistryGate
{
    private readonly Gate gate;
    private readonly double threshold;
    private readonly Dictionary<Direction, Lazy<AdmittedAttack>> attacks;

    private RegistryGate(RegistryVersion version, Reference reference)
    {
        (gate, threshold) = (Gate.Of(reference, version.Sample.Reference), version.Spec.Audit.Threshold);
        attacks = Enum.GetValues<Direction>().ToDictionary(
            direction => direction,
            direction => new Lazy<AdmittedAttack>(() => new(gate, version.Sample, reference, direction)));
    }

    public GateLimits Limits => gate.Limits;

    /// <exception cref="InputException">The reference cannot be fitted, or the analysis can have no gate.</exception>
    public static async Task<RegistryGate> OpenAsync(RegistryVersion version, CancellationToken cancellation) =>
        Of(version, await Reference.FitAsync(new MemoryShard(version.Sample), version.Spec, [], cancellation));

    /// <summary>The same, from the version's reference fit.</summary>
    public static RegistryGate Of(RegistryVersion version, Reference reference) => new(version, reference);

    /// <summary>For each record, null if it is admitted, or else why it is held. A reason quotes no number.</summary>
    public string?[] Judge(RecordSet records) => records.Count == 0 ? [] : Array.ConvertAll(gate.Judge(records), objection =>
        objection switch
        {
            null => null,
            Objection.Covariates => "unusual covariates",
            Objection.Arm => "an unusual arm for its covariates",
            Objection.Weight => "an unusually large weight",
            _ => "an unusual outcome for its covariates and arm",
        });

    /// <summary>The margin from the fit on all the rows that count now. Capacities play no part in it.</summary>
    public async Task<GatedMargin> MarginAsync(Reference current)
    {
        var direction = current.Effect.Toward(threshold);
        int certified = await GateMargin.CertifyAsync(gate, current, threshold);
        int? found = await attacks[direction].Value.FewestAsync(current, threshold);
        return found <= certified && found > 0
            ? throw new InvalidOperationException(
                $"{found} admitted records reach the threshold, though {certified} were certified. Please report this.")
            : new(direction.Key(), certified, found);
    }
}
