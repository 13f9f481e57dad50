using System.Buffers.Binary;
using System.Numerics;
using System.Security.Cryptography;
using System.Text;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Totals;

/// <summary>How many rows of an arm have a label, and at how many sites.</summary>
/// <param name="Table">The index of the column, or of the pair, in <see cref="LabelsQuestion.Tables"/>.</param>
/// <param name="Treated">The arm.</param>
/// <param name="Label">A folded category, a number, or a pair of those.</param>
/// <param name="Rows">The rows.</param>
/// <param name="Sites">The sites that hold any of them.</param>
internal sealed record LabelCount(int Table, bool Treated, string Label, int Rows, int Sites);

/// <summary>
/// The network's counts by label, without any site's list of labels. It is an invertible Bloom lookup table (Goodrich
/// and Mitzenmacher): each label, times its count, is added to one cell in each of four parts. A cell that holds a single
/// label gives it up by division, and taking it out of its other cells frees more.
/// </summary>
/// <param name="Tables">Each is a column, or the two of an interaction. A number must have at most two values.</param>
/// <param name="Cells">In each part. If they are too few the total is null, and the coordinator asks with more.</param>
internal sealed record LabelsQuestion(string[][] Tables, int Cells) : TotalQuestion<LabelCount[]?>
{
    /// <summary>Two more tables say how the sites spell zero and one. Each site counts as one row of them.</summary>
    public const int ArmSpellings = -1;
    public const int OutcomeSpellings = -2;

    private const int Parts = 4;
    private const int LongestLabel = 240;

    /// <summary>
    /// An entry is eight bytes of its own digest, four for the table, one for the arm, the label and a one.
    /// </summary>
    private const int DigestBytes = 8;
    private const int LabelAt = DigestBytes + 5;

    /// <summary>A cell is Σ m + 2⁶⁴ Σ m · entry, where m = rows + 2³² sites.</summary>
    private const int CountBits = 64;
    private const int RowBits = 32;

    public override int WordBytes => 272;

    public override long CountWords() => (long)Parts * Cells;

    public override bool IsAdmittedBy(Holding site)
    {
        var data = site.Sample.Spec.Data;
        return Cells > 0 && Tables.Length <= 2 * InputLimits.Columns && Tables.All(table =>
            table is not null
            && (table.Length == 1 || data.Interactions.Any(pair => pair.SequenceEqual(table)))
            && table.All(name => Labels(site, name) is not null));
    }

    public override Task<Share> ShareAsync(Holding site, CancellationToken token)
    {
        var coding = site.Sample.Sample.Coding;
        LabelCount[] own =
        [
            .. Tables.SelectMany((table, index) => Count(site, table, index)),
            .. Spellings(ArmSpellings, [coding.Control, coding.Treated]),
            .. Spellings(OutcomeSpellings, coding.OutcomeLabels ?? []),
        ];
        var cells = new BigInteger?[Parts * Cells];
        Array.Fill(cells, BigInteger.Zero);
        foreach (var count in own)
        {
            byte[] entry = Entry(count);
            foreach (int cell in CellsOf(entry))
            {
                cells[cell] += Content(entry, count.Rows + (1L << RowBits));
            }
        }

        return Task.FromResult(new Share(own, cells));
    }

    public override LabelCount[]? Read(BigInteger[] totals)
    {
        BigInteger[] cells = [.. totals];
        List<LabelCount> found = [];
        Queue<int> due = new(Enumerable.Range(0, cells.Length));
        while (due.TryDequeue(out int next) && found.Count <= cells.Length)
        {
            if (Single(cells[next]) is not var (entry, multiple) || !CellsOf(entry).Contains(next))
            {
                continue;
            }

            found.Add(new(
                BinaryPrimitives.ReadInt32LittleEndian(entry.AsSpan(DigestBytes)),
                entry[LabelAt - 1] == 1,
                Encoding.UTF8.GetString(entry[LabelAt..^1]),
                checked((int)(multiple & uint.MaxValue)),
                (int)(multiple >> RowBits)));
            foreach (int cell in CellsOf(entry))
            {
                cells[cell] -= Content(entry, multiple);
                due.Enqueue(cell);
            }
        }

        return cells.All(cell => cell.IsZero) ? [.. found.OrderBy(count => count.Label, StringComparer.Ordinal)] : null;
    }

    /// <summary>Null for a column that the audit does not use, or whose many numbers would each be one person's.</summary>
    private static TextColumn? Labels(Holding site, string? name)
    {
        var column = name == site.Sample.Spec.Data.Outcome
            ? new NumberColumn(name, site.Records.Outcome)
            : Array.Find(site.Records.Covariates, covariate => covariate.Name == name);
        return column switch
        {
            TextColumn text => text.Relabel(text.Labels.Select(Spelling.Fold)),
            NumberColumn numbers when !numbers.Values.Distinct().Skip(2).Any() => TextColumn.From(numbers),
            _ => null,
        };
    }

    private static IEnumerable<LabelCount> Spellings(int table, string[] words) =>
        words.Select((word, value) => new LabelCount(table, value == 1, word, Rows: 1, Sites: 1));

    private static IEnumerable<LabelCount> Count(Holding site, string[] table, int index) =>
        ArmCounts.ByLabel(SourceCheck.Join(table.Select(name => Labels(site, name)!)), site.Records.Treated)
            .SelectMany(label => new LabelCount[]
            {
                new(index, false, label.Label, label.Control, 1), new(index, true, label.Label, label.Treated, 1),
            })
            .Where(count => count.Rows > 0);

    private static byte[] Entry(LabelCount count)
    {
        byte[] entry =
            [.. new byte[LabelAt - 1], count.Treated ? (byte)1 : (byte)0, .. Encoding.UTF8.GetBytes(count.Label), 1];
        BinaryPrimitives.WriteInt32LittleEndian(entry.AsSpan(DigestBytes), count.Table);
        Digest(entry).AsSpan(0, DigestBytes).CopyTo(entry);
        return entry.Length - LabelAt - 1 <= LongestLabel
            ? entry
            : throw new SiteRefusalException(
                Rules.Data, $"a category's label is longer than the {LongestLabel} bytes of a masked audit. Shorten it.");
    }

    private static byte[] Digest(byte[] entry) => SHA256.HashData(entry.AsSpan(DigestBytes));

    private static BigInteger Content(byte[] entry, long multiple) =>
        multiple * (1 + (new BigInteger(entry, isUnsigned: true) << CountBits));

    private static (byte[] Entry, long Multiple)? Single(BigInteger cell)
    {
        long multiple = (long)(cell & long.MaxValue);
        if (cell.Sign <= 0 || multiple == 0)
        {
            return null;
        }

        var (quotient, remainder) = BigInteger.DivRem(cell >> CountBits, multiple);
        byte[] entry = quotient.ToByteArray(isUnsigned: true);
        return remainder.IsZero && entry.Length > LabelAt && Digest(entry).AsSpan().StartsWith(entry.AsSpan(0, DigestBytes))
            ? (entry, multiple)
            : null;
    }

    private IEnumerable<int> CellsOf(byte[] entry)
    {
        byte[] digest = Digest(entry);
        return Enumerable.Range(0, Parts).Select(part =>
            (part * Cells) + (int)(BinaryPrimitives.ReadUInt32LittleEndian(digest.AsSpan(DigestBytes + (4 * part))) % Cells));
    }
}
