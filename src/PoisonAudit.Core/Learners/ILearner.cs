using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core.Learners;

/// <summary>The user's own pipeline, which the audit can call and cannot look into.</summary>
internal interface ILearner
{
    /// <summary>Fits it to a table. Several calls may be under way at once.</summary>
    /// <exception cref="InputException">It failed, or took too long.</exception>
    Task<LearnerOutput> FitAsync(Table input, int seed, CancellationToken cancellation);
}

/// <summary>What a learner returned, not yet checked.</summary>
/// <param name="Table">Its columns.</param>
/// <param name="Printed">The last lines that it printed, to show beside any problem.</param>
internal sealed record LearnerOutput(Table Table, IReadOnlyList<string> Printed);

/// <summary>How much of a learner's time an audit may take.</summary>
/// <param name="Fits">The most fits in all.</param>
/// <param name="Jobs">The most fits at once. It changes no result.</param>
internal sealed record LearnerEffort(int Fits = LearnerEffort.DefaultFits, int Jobs = 1)
{
    public const int DefaultFits = 60;
    public const int FewestFits = 8;

    /// <summary>The seeds for the clean table, and as many again to confirm the attack.</summary>
    public int Repeats => Math.Clamp(Fits / 6, 2, 20);
}
