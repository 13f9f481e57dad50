using System.Collections.Concurrent;
using System.Text;
using PoisonAudit.Core.Samples;
using PoisonAudit.Data.Tables;

namespace PoisonAudit.Data.Csv;

/// <summary>One text column, which several threads fill at once.</summary>
internal sealed class LabelCodes
{
    private const int ShortCell = 128;
    private readonly ConcurrentDictionary<string, int> known = new(StringComparer.Ordinal);
    private readonly ConcurrentDictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> byCharacters;
    private readonly List<string> labels = [];
    private readonly MissingValues missing;
    private readonly int[] codes;

    public LabelCodes(int rows, MissingValues missing)
    {
        this.missing = missing;
        codes = new int[rows];
        byCharacters = known.GetAlternateLookup<ReadOnlySpan<char>>();
    }

    public void Set(int row, ReadOnlySpan<byte> bytes, CsvCell cell)
    {
        var content = bytes.Slice(cell.Start, cell.Length);
        Span<char> buffer = stackalloc char[Math.Min(cell.Length, ShortCell)];
        ReadOnlySpan<char> text = cell.Length > ShortCell || (cell.IsQuoted && content.Contains((byte)'"'))
            ? cell.Text(bytes)
            : buffer[..Encoding.UTF8.GetChars(content, buffer)];
        codes[row] = byCharacters.TryGetValue(text, out int code) ? code : Add(text.ToString());
    }

    /// <summary>The column of the given rows, with labels in order of appearance, whichever thread met them first.</summary>
    public TextColumn Finish(string name, int[]? kept)
    {
        int[] ordered = kept is null ? codes : codes.Gather(kept);
        int[] places = new int[labels.Count];
        List<string> inOrder = [];
        foreach (ref int code in ordered.AsSpan())
        {
            if (code >= 0 && places[code] == 0)
            {
                inOrder.Add(labels[code]);
                places[code] = inOrder.Count;
            }

            code = code < 0 ? code : places[code] - 1;
        }

        return new(name, ordered, [.. inOrder]);
    }

    private int Add(string text)
    {
        lock (labels)
        {
            int code = missing.Contains(text) ? -1 : labels.Count;
            if (known.TryAdd(text, code) && code >= 0)
            {
                labels.Add(text);
            }

            return known[text];
        }
    }
}
