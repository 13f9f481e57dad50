using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Text;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Reports.Studies;

/// <summary>The names that a study's tables and figures share.</summary>
internal static class StudyWords
{
    public const string FixedPipeline = "Fixed pipeline", FirstOrder = "First order", Refit = "Refit";
    public const string Repeated = "Repeated", AtRandom = "Random", Search = "Search", Certificate = "Certificate";

    public static string Name(this Regime regime) => Spaced(regime.Key());

    /// <summary>A key such as <c>site_quota</c> as "Site quota".</summary>
    public static string Spaced(string key) => char.ToUpperInvariant(key[0]) + key[1..].Replace('_', ' ');

    public static string CapName(this CellSummary row) => row.Cap is { } cap ? Digits.Given(cap) : "none";

    public static string CapPhrase(this CellSummary row) => row.Cap is null ? "no cap" : $"cap {row.CapName()}";

    public static string Setting(this CellSummary row) =>
        $"{row.Regime!.Value.Name()}, n = {row.Rows}, α = {Digits.Given(row.Alpha!.Value)}";
}
