using PoisonAudit.Data;
using PoisonAudit.Data.Yaml;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Plans;

/// <summary>Reads the user's grid from YAML.</summary>
internal static class GridReader
{
    /// <exception cref="Core.InputException">With every problem that was found, each with its line.</exception>
    public static Grid Read(string path)
    {
        var document = YamlDocument.Load(path);
        var defaults = new Grid();
        var grid = document.Read(root => new Grid
        {
            Regimes = root["regimes"]?.List(regime => regime.Choice<Regime>()) ?? defaults.Regimes,
            Sizes = root["sizes"]?.List(size => size.Integer()) ?? defaults.Sizes,
            Overlaps = root["overlaps"]?.List(overlap => overlap.Number()) ?? defaults.Overlaps,
            Budgets = root["budgets"]?.List(budget => budget.Budget()) ?? defaults.Budgets,
            Caps = root["caps"]?.List(cap => cap.IsNone ? (double?)null : cap.Number()) ?? defaults.Caps,
            Policies = root["policies"]?.Map(policy => policy.Section(SpecReader.Capacities)) ?? defaults.Policies,
            Replications = root["replications"]?.Integer() ?? defaults.Replications,
        });
        foreach (var (key, message) in GridCheck.Problems(grid))
        {
            document.Require(false, key, message);
        }

        document.ThrowIfAnyProblem();
        return grid;
    }
}
