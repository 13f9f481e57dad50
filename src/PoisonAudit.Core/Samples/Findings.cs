namespace PoisonAudit.Core.Samples;

/// <summary>All that the checks of one sample find, so that the user sees it in one run.</summary>
internal sealed class Findings
{
    public List<string> Problems { get; } = [];

    public List<string> Warnings { get; } = [];

    /// <summary>Those of the warnings that may change the conclusion.</summary>
    public List<string> Cautions { get; } = [];

    public void ThrowIfAny() => InputException.ThrowIfAny([.. Problems.Distinct()]);
}
