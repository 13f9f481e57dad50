using PoisonAudit.Core.Learners;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Cli.Frames;

/// <summary>
/// The rows of <c>selected.csv</c>, with the user's own labels in place of cells that suit a spreadsheet.
/// </summary>
internal static class SelectedFrame
{
    public static Table Of(Selection selection, Table data, CheckedSample sample)
    {
        SelectedRecord[] records = [.. selection.Records, .. selection.Crossings];
        var own = new LearnerTable(data, sample).Of(selection with { Records = records }).Columns;
        var owners = records.DistinctBy(Place).ToDictionary(Place, record => record.Crossing);
        string AnalysisOf(SelectedRecord record) =>
            record.Analysis.Key() + (owners[Place(record)] == record.Crossing ? "" : $"_{record.Crossing!.Key()}");
        HashSet<string> taken = new(data.Columns.Select(column => column.Name), StringComparer.OrdinalIgnoreCase);
        string Free(string name) => taken.Contains(name) ? Free("audit_" + name) : name;
        double[] Numbers(Func<SelectedRecord, double> field) => [.. records.Select(field)];

        var table = new Table()
            .Add(Free("direction"), records.Select(record => record.Direction.Key()))
            .Add(Free("analysis"), records.Select(AnalysisOf))
            .Add(Free("budget"), Numbers(record => record.Budget))
            .Add(Free("row"), Numbers(record => record.Row))
            .Add(Free("source"), records.Select(record => record.Source))
            .Add(Free("gain"), Numbers(record => record.Gain))
            .Add(Free("propensity"), Numbers(record => record.Propensity));
        foreach (var column in own)
        {
            table.Add(column);
        }

        return table;
    }

    private static (Direction, Analysis, int) Place(SelectedRecord record) =>
        (record.Direction, record.Analysis, record.Budget);
}
