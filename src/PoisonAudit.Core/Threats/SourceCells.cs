using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core.Threats;

/// <summary>
/// Numbers the distinct combinations of sources in a record set, so that records share their label arrays.
/// </summary>
internal sealed class SourceCells
{
    private readonly int[]? cellOf;
    private readonly List<string?[]> labels = [[]];

    public SourceCells(RecordSet records)
    {
        if (records.Sources is not [var first, .. var others])
        {
            return;
        }

        cellOf = [.. first.Codes];
        labels = [.. first.Labels.Select(label => new[] { label })];
        foreach (var source in others)
        {
            List<string?[]> finer = [];

            // Under nested levels a cell has one label in the next column, so its last answer still holds.
            Dictionary<(int Cell, int Code), int> numbers = [];
            var last = new (int Code, int Number)?[labels.Count];
            for (int row = 0; row < cellOf.Length; row++)
            {
                var (cell, code) = (cellOf[row], source.Codes[row]);
                if (last[cell]?.Code != code)
                {
                    if (numbers.TryAdd((cell, code), finer.Count))
                    {
                        finer.Add([.. labels[cell], source.Format(row)]);
                    }

                    last[cell] = (code, numbers[(cell, code)]);
                }

                cellOf[row] = last[cell]!.Value.Number;
            }

            labels = finer;
        }
    }

    public int Count => labels.Count;

    public int Of(int record) => cellOf is null ? 0 : cellOf[record];

    public string?[] Labels(int cell) => labels[cell];
}
