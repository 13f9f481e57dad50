using System.Text.Json.Serialization;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Results;

/// <summary>What edited records did to the user's own learner, refitted. No certificate covers it.</summary>
internal sealed record LearnerResult
{
    /// <summary>The fits that were made.</summary>
    public required int Fits { get; init; }

    /// <summary>The most fits that were allowed.</summary>
    public required int MostFits { get; init; }

    /// <summary>Whether the estimates are the learner's own, and not the spec's estimator on its predictions.</summary>
    public required bool OwnEstimate { get; init; }

    /// <summary>Where the threshold lies from the mean clean estimate.</summary>
    public required Direction Direction { get; init; }

    /// <summary>The sample as it is, under several seeds.</summary>
    public required LearnerRuns Clean { get; init; }

    /// <summary>The size of the set that the search ended with.</summary>
    public required int Records { get; init; }

    /// <summary>The sample with that set appended, removed or altered, under seeds that had no part in choosing it.</summary>
    public required LearnerRuns Poisoned { get; init; }

    /// <summary><see cref="Records"/>, if the set crosses under more than half of those seeds.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public int? Found => 2 * Poisoned.Crossed > Poisoned.Runs.Count ? Records : null;

    /// <summary>The sets that the search tried, in order.</summary>
    public required IReadOnlyList<LearnerStep> Steps { get; init; }

    /// <summary>
    /// The set, in the coding of the learner's input. It carries real covariates, so it stays out of the JSON.
    /// </summary>
    [JsonIgnore]
    public Table? Edited { get; init; }
}

/// <summary>Fits of one table under different seeds.</summary>
/// <param name="Mean">Of their estimates.</param>
/// <param name="StandardDeviation">Of their estimates, from seed to seed. It is not a standard error.</param>
/// <param name="Crossed">How many reach or pass the threshold in the direction of the attack.</param>
/// <param name="Runs">Each fit.</param>
internal sealed record LearnerRuns(double Mean, double StandardDeviation, int Crossed, IReadOnlyList<LearnerRun> Runs);

/// <summary>One fit. An estimate of the learner's own has a standard error only if the learner gave one.</summary>
internal sealed record LearnerRun(int Seed, double Estimate, double? StandardError);

/// <summary>A set that the search tried.</summary>
/// <param name="Start">Where it began: <c>built_in</c>, the attack on the built-in models, or <c>empty</c>.</param>
/// <param name="Records">Its size.</param>
/// <param name="Estimate">The mean of its fits.</param>
internal sealed record LearnerStep(string Start, int Records, double Estimate);
