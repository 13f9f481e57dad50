using System.CommandLine;
using PoisonAudit.Core;
using PoisonAudit.Core.Learners;

namespace PoisonAudit.Cli.Learners;

/// <summary>
/// The flags that name a learner and limit its fits. No spec has such keys, so no file can start a program.
/// </summary>
internal sealed class LearnerFlags
{
    private const double DefaultSeconds = 600;
    private const double MostSeconds = 1e6;
    private const int MostFits = 100_000;

    private readonly Option<string> learner = new("--learner")
    {
        HelpName = "COMMAND",
        Description = "Also attack your own pipeline, refitted by running COMMAND INPUT.csv OUTPUT.csv SEED",
    };
    private readonly Option<int?> fits = new("--learner-fits")
    {
        HelpName = "N",
        Description = $"The most fits of the learner [default: {LearnerEffort.DefaultFits}]",
    };
    private readonly Option<int?> jobs = new("--learner-jobs")
    {
        HelpName = "N",
        Description = "The most fits at once [default: 1]",
    };
    private readonly Option<double?> timeout = new("--learner-timeout")
    {
        HelpName = "SECONDS",
        Description = $"The longest that one fit may take [default: {DefaultSeconds}]",
    };

    public void AddTo(Command command) => Array.ForEach<Option>([learner, fits, jobs, timeout], command.Add);

    /// <summary>The attack on the learner, or null if there is none.</summary>
    /// <param name="command">The parsed flags.</param>
    /// <param name="other">Makes the learner to use when no command is named, given its time limit.</param>
    public LearnerAudit? Read(ParseResult command, Func<TimeSpan, ILearner>? other = null)
    {
        string? line = command.GetValue(learner);
        if (line is null && other is null)
        {
            Option[] limits = [fits, jobs, timeout];
            return Array.Find(limits, flag => command.GetResult(flag) is not null) is { } idle
                ? throw new InputException($"{idle.Name} goes with a learner. Name one, or leave this out.")
                : null;
        }

        var effort = new LearnerEffort(command.GetValue(fits) ?? LearnerEffort.DefaultFits, command.GetValue(jobs) ?? 1);
        double seconds = command.GetValue(timeout) ?? DefaultSeconds;
        List<string> problems = [];
        if (effort.Fits is < LearnerEffort.FewestFits or > MostFits)
        {
            problems.Add($"{fits.Name}: must be from {LearnerEffort.FewestFits} to {MostFits}.");
        }

        if (effort.Jobs < 1)
        {
            problems.Add($"{jobs.Name}: must be 1 or more.");
        }

        if (seconds is not (> 0 and <= MostSeconds))
        {
            problems.Add($"{timeout.Name}: must be above 0 and at most {MostSeconds} seconds.");
        }

        InputException.ThrowIfAny(problems);
        var limit = TimeSpan.FromSeconds(seconds);
        return new(line is null ? other!(limit) : new CommandLearner(CommandWords.Split(line), limit), effort);
    }

    /// <summary>The problem with a fit that outlasted its limit.</summary>
    public static string TooSlow(TimeSpan limit) =>
        $"It did not finish in {limit.TotalSeconds} seconds. If it needs longer, raise --learner-timeout "
        + "(learner_timeout in Python and R).";
}
