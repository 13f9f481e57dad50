using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Csv;

/// <summary>An audit's two CSV files.</summary>
internal static class ResultTables
{
    /// <summary>
    /// One row for each movement: those of the curves, with exactly so many records, and those at the budgets.
    /// </summary>
    public static byte[] Curves(AuditResult result)
    {
        var csv = new CsvWriter("direction", "analysis", "kind", "series", "records", "movement", "estimate");
        foreach (var side in new Reading(result).Sides)
        {
            string direction = side.Direction.Key();
            void Add(Measure measure, string series, int records, double movement) =>
                csv.Add(direction).Add(measure.Key).Add(measure.Kind).Add(series).Add(records).Add(movement)
                    .Add(result.Estimate + ((int)side.Direction * movement)).EndRow();

            void AddCurve(Measure measure, IReadOnlyList<double>? curve)
            {
                for (int records = 0; records < curve?.Count; records++)
                {
                    Add(measure, "curve", records, curve[records]);
                }
            }

            AddCurve(Measure.Exact, side.Findings.Exact);
            AddCurve(Measure.FirstOrder, side.Findings.FirstOrder);
            foreach (var measure in Measure.All)
            {
                foreach (var row in side.Budgets.Where(row => measure.Of(row) is not null))
                {
                    Add(measure, "budget", row.Records, measure.Of(row)!.Value);
                }
            }
        }

        return csv.ToBytes();
    }

    /// <summary>
    /// The chosen records. The user's columns keep their names, so ours give way. A crossing is listed as the search's
    /// set at its own size or, where another set has that place, under a longer name.
    /// </summary>
    public static byte[] Selected(Selection selection)
    {
        HashSet<string> taken = new(selection.Columns.Select(name => name.Trim()), StringComparer.OrdinalIgnoreCase);
        string Free(string name) => taken.Contains(name) ? Free("audit_" + name) : name;
        string[] ours = ["direction", "analysis", "budget", "row", "source", "gain", "propensity"];
        var csv = new CsvWriter([.. ours.Select(Free), .. selection.Columns]);
        Dictionary<(Direction, Analysis, int), CrossingKind?> places = [];
        foreach (var record in selection.Records.Concat(selection.Crossings))
        {
            var place = (record.Direction, record.Analysis, record.Budget);
            places.TryAdd(place, record.Crossing);
            string analysis = places[place] == record.Crossing
                ? record.Analysis.Key()
                : $"{record.Analysis.Key()}_{record.Crossing!.Key()}";
            csv.Add(record.Direction.Key()).Add(analysis).Add(record.Budget).Add(record.Row).Add(record.Source)
                .Add(record.Gain).Add(record.Propensity);
            foreach (string value in record.Values)
            {
                csv.Add(value);
            }

            csv.EndRow();
        }

        return csv.ToBytes();
    }
}
