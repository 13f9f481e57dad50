using System.CommandLine;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Studies;
using PoisonAudit.Studies.Plans;

namespace PoisonAudit.Cli.Studies;

/// <summary>The flags that say which study to run.</summary>
internal sealed class PlanFlags
{
    private const string All = "all", Choices = "example|validation|synthetic|caps|governance|public|all";

    private readonly Option<string[]> sections = new("--section")
    {
        HelpName = Choices,
        Description = "An experiment of the paper. Repeat the flag, or use commas, for several",
    };

    private readonly Option<string> grid = new("--grid")
    {
        HelpName = "FILE",
        Description = "Sweep your own sizes, overlaps, budgets, caps and policies, from a YAML file",
    };

    private readonly Option<int?> replications = new("--replications")
    {
        HelpName = "N",
        Description = "The samples of each simulated setting [default: the paper's, or the grid's]",
    };

    private readonly Option<long?> seed =
        new("--seed") { HelpName = "N", Description = "The seed of every draw [default: 1]" };
    private readonly Option<bool> bracket =
        new("--bracket") { Description = "Add the search and the certificate, which take far longer" };
    private readonly Option<string> data = new("--data")
    {
        HelpName = "DIR",
        Description = $"For the public section: a folder with {PublicDataReader.Layout}",
    };

    public void AddTo(Command command) =>
        Array.ForEach<Option>([sections, grid, replications, seed, bracket, data], command.Add);

    /// <exception cref="InputException">With every problem of the flags and of the files that they name.</exception>
    public StudyPlan Plan(ParseResult command, CancellationToken cancellation)
    {
        List<string> problems = [], warnings = [];
        string? gridFile = command.GetValue(grid), folder = command.GetValue(data);
        string[] names = [.. (command.GetValue(sections) ?? [])
            .SelectMany(list => list.Split(',', StringSplitOptions.TrimEntries))];
        var chosen = names.SelectMany(name => Named(name, problems)).Concat(gridFile is null ? [] : [Section.Grid])
            .ToHashSet();
        if (names.Length == 0 && gridFile is null)
        {
            problems.Add($"Say what to run: --section {Choices}, or --grid FILE.");
        }

        if (folder is null && names.Contains(Section.Public.Key()))
        {
            problems.Add($"--section public needs --data DIR, a folder with {PublicDataReader.Layout}.");
        }
        else if (folder is null && chosen.Remove(Section.Public))
        {
            warnings.Add("The public section is left out, because it needs --data DIR.");
        }

        int? count = command.GetValue(replications);
        if (count is < 1 or > StudyLimits.Replications)
        {
            problems.Add($"--replications: must be from 1 to {Wording.Number(StudyLimits.Replications)}.");
        }
        else if (count is not null && chosen.IsSubsetOf([Section.Example, Section.Public]))
        {
            warnings.Add("--replications changes nothing here: the example is one sample, and the public data are given.");
        }

        var plan = new StudyPlan
        {
            Sections = [.. chosen.Order()],
            Replications = count,
            Seed = command.GetValue(seed) ?? 1,
            Bracket = command.GetValue(bracket),
            Grid = gridFile is null ? null : Attempt(() => GridReader.Read(gridFile), problems),
            Data = folder is not null && chosen.Contains(Section.Public)
                ? Attempt(new PublicDataReader(folder, cancellation).Read, problems)
                : null,
        };
        InputException.ThrowIfAny(problems);
        Messages.Warnings(warnings);
        return plan.Checked();
    }

    private static Section[] Named(string name, List<string> problems)
    {
        Section[] paper = [.. Enum.GetValues<Section>().Where(section => section != Section.Grid)];
        var named = Array.FindAll(paper, section => name == All || name == section.Key());
        if (named.Length == 0)
        {
            problems.Add($"--section: must be {Choices}, not {Wording.Quote(name)}."
                + (name == Section.Grid.Key()
                    ? " Give a grid with --grid FILE."
                    : Wording.Suggestion(name, Choices.Split('|'))));
        }

        return named;
    }

    private static T? Attempt<T>(Func<T> read, List<string> problems)
        where T : class
    {
        try
        {
            return read();
        }
        catch (InputException refusal)
        {
            problems.AddRange(refusal.Problems);
            return null;
        }
    }
}
