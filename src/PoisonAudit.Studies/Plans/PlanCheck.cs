using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Studies.Plans;

/// <summary>What keeps a plan from running.</summary>
internal static class PlanCheck
{
    public static IReadOnlyList<string> Problems(StudyPlan plan)
    {
        List<string> problems = [];
        Require(plan.Format == 1, $"format: this version reads plans of format 1, not {plan.Format}. Upgrade it.");
        Require(
            plan.Sections.Count > 0 && plan.Sections.All(Enum.IsDefined),
            "sections: name one or more of example, validation, synthetic, caps, governance, public and grid.");
        Require(
            plan.Replications is null or (>= 1 and <= StudyLimits.Replications),
            $"replications: must be from 1 to {Number(StudyLimits.Replications)}.");
        Require(
            plan.Sections.Contains(Section.Grid) == (plan.Grid is not null),
            "grid: the section grid and the grid itself go together. Give both or neither.");
        Require(
            plan.Sections.Contains(Section.Public) == (plan.Data is not null),
            "data: the section public and its data go together. Give both or neither.");
        if (plan.Grid is { } grid)
        {
            problems.AddRange(GridCheck.Problems(grid).Select(problem => $"grid.{problem.Key}: {problem.Message}"));
        }

        if (plan.Data is { } data)
        {
            problems.AddRange(data.Problems());
        }

        return problems.Count > 0 ? problems : SizeProblems(plan);

        void Require(bool holds, string problem)
        {
            if (!holds)
            {
                problems.Add(problem);
            }
        }
    }

    private static string[] SizeProblems(StudyPlan plan)
    {
        long samples = Study.Experiments(plan).Sum(experiment => experiment.Count);
        if (samples > StudyLimits.Replications)
        {
            return [$"The study has {Number(samples)} samples, and the limit is {Number(StudyLimits.Replications)}. "
                + "Lower the replications, or run it in parts."];
        }

        long trials = plan.Grid is { } grid
            ? new Experiments.GridExperiment(plan).Count * grid.Budgets.Count * grid.Caps.Count * grid.Policies.Count
            : 0;
        return trials <= StudyLimits.Trials ? [] :
        [
            $"The grid has {Number(trials)} rows (samples times budgets, caps and policies), and the limit is "
            + $"{Number(StudyLimits.Trials)}. Lower the replications, or run it in parts.",
        ];
    }
}
