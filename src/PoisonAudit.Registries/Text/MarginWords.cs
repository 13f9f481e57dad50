using PoisonAudit.Registries.Assessments;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Text;

/// <summary>
/// The certified margin in words. Each sentence says which records it covers, since it may be quoted alone.
/// </summary>
internal sealed class MarginWords(RegistryStatus status)
{
    private const string NoGate = "This registry has no gate, and other records may take far fewer.";

    /// <summary>Null when nothing has been certified or found.</summary>
    public string? Headline => (status.Gated, status.Certified, status.Found) switch
    {
        (_, _, 0) or (_, null, null) => null,
        (true, > 0 and int certified, var found) =>
            $"No set of up to {Count(certified, "more record")} that the gate admits can bring the estimate {Goal}."
            + (found is null ? "" : $" A set of {Number(found.Value)} can, capacities aside."),
        (true, _, { } found) =>
            $"Capacities aside, {Count(found, "more record")} that the gate admits can bring the estimate {Goal}, and no "
            + "smaller number is certified.",
        (true, _, _) => $"No margin is certified: the proof cannot rule out that one record brings the estimate {Goal}.",
        (false, _, { } found) =>
            $"An audit of the current rows brings the estimate {Goal} with {Count(found, "more record")} from the catalog, "
            + $"under whole capacities. {NoGate}",
        (false, > 0 and int certified, _) =>
            $"In an audit of the current rows, no set of up to {Count(certified, "more record")} from the catalog, within "
            + $"the capacities, brings the estimate {Goal}. {NoGate}",
        _ => null,
    };

    /// <summary>What the certified margin leaves uncovered.</summary>
    public string Coverage => status.Gated
        ? "The certified margin covers any records that the gate admits, from any source, new ones too. It does not cover "
            + "a release, retraction, replacement, erasure or rebase, or say that the rows so far are honest. The other "
            + "figures describe the catalog's records within the remaining capacity, and are no bounds."
        : "Without a gate, no figure here covers all that this registry accepts. They describe the catalog's records, and "
            + "do not say that any record was tampered with. Records outside the catalog, such as those with more extreme "
            + "values or from new sources, may take far fewer. A registry created with --gate certifies all that it admits.";

    private string Goal => $"{(status.Estimate > status.Threshold ? "down" : "up")} to {Digits.Given(status.Threshold)}";

    /// <summary>Null for an ungated status that has no bracket and awaits none.</summary>
    public KeyFigure? Figure()
    {
        string value = status.Certified is { } certified ? Count(certified, "record") : "Not known";
        string[] found = status.Found is { } records ? [$"Fewest found: {Number(records)}"] : [];
        return status switch
        {
            { Gated: true, Certified: null } => new(
                "Certified margin", value, status.UpToDate ? "The warnings say why" : "A change is being assessed"),
            { Gated: true } => new("Certified margin", value, ["Against any records that the gate admits", .. found]),
            { BracketPending: true } => new(
                "Certified for the catalog", "Not known yet", "It is worked out while no batch arrives. Ask again shortly"),
            { Certified: null, Found: null } => null,
            _ => new(
                "Certified for the catalog",
                value,
                [.. found, "From an audit of the current rows, with their own preprocessing and whole capacities"]),
        };
    }
}
