using PoisonAudit.Core.Samples;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Stata;

/// <summary>Reads a Stata data set of release 113 to 119, as Stata's <c>help dta</c> describes them.</summary>
internal sealed class StataFile(StataBytes bytes, StataHeader header, TableRequest request)
{
    private readonly Dictionary<(long Variable, long Row), string> longStrings = new() { [(0, 0)] = "" };

    public static TableContent Read(FileBytes file, TableRequest request)
    {
        using var stream = new BufferedStream(file.Open(), 1 << 16);
        try
        {
            var bytes = new StataBytes(stream, request.Encoding());
            return new StataFile(bytes, StataHeader.Read(bytes, request), request).Read();
        }
        catch (Exception error) when (error is InvalidDataException or EndOfStreamException)
        {
            throw request.Damaged("Stata");
        }
    }

    private TableContent Read()
    {
        string[] names = [.. header.Variables.Select(variable => variable.Name)];
        if (header.IsTagged)
        {
            ReadLongStrings();
        }

        var columns = ReadData(names, request.Plan(names));
        var valueLabels = ReadValueLabels();
        foreach (var (index, variable) in header.Variables.Index())
        {
            if (columns[index] is NumberColumn numbers)
            {
                var labels = valueLabels.GetValueOrDefault(variable.LabelSet);
                columns[index] = StataMeaning.Apply(numbers, variable.Format, labels, request);
            }
        }

        return new(names, columns);
    }

    private Dictionary<string, Dictionary<double, string>> ReadValueLabels()
    {
        Dictionary<string, Dictionary<double, string>> sets = [];
        if (!header.IsTagged)
        {
            while (bytes.Remaining > 0)
            {
                ReadLabelSet(sets);
            }

            return sets;
        }

        bytes.Seek(header.ValueLabelsStart, "<value_labels>");
        while (bytes.Next("<lbl>"))
        {
            ReadLabelSet(sets);
            bytes.Expect("</lbl>");
        }

        bytes.Expect("</value_labels>");
        return sets;
    }

    private void ReadLabelSet(Dictionary<string, Dictionary<double, string>> sets)
    {
        bytes.Take(4);
        string name = bytes.Text(StataHeader.NameWidth(header.Release));
        bytes.Take(3);
        long count = bytes.Unsigned(4);
        long length = bytes.Unsigned(4);
        byte[] offsets = bytes.Take(4 * count);
        byte[] values = bytes.Take(4 * count);
        byte[] text = bytes.Take(length);
        Dictionary<double, string> labels = [];
        long spelt = 0;
        for (int at = 0; at < offsets.Length; at += 4)
        {
            long offset = bytes.Unsigned(offsets.AsSpan(at, 4));
            Require(offset < length);
            string label = bytes.Text(text.AsSpan((int)offset));
            labels[(int)bytes.Unsigned(values.AsSpan(at, 4))] = label;

            // Labels that all point into one long text would take far more memory than the file has bytes.
            spelt += label.Length;
            Require(spelt <= 16 * (length + count));
        }

        sets[name] = labels;
    }

    private void ReadLongStrings()
    {
        bytes.Seek(header.LongStringsStart, "<strls>");
        while (bytes.Next("GSO"))
        {
            var key = (bytes.Unsigned(4), bytes.Unsigned(header.Release == 117 ? 4 : 8));
            bytes.Take(1);
            longStrings[key] = bytes.Text(bytes.Take(bytes.Unsigned(4)));
        }
    }

    private Column?[] ReadData(string[] names, ColumnUse[] plan)
    {
        var variables = header.Variables;
        byte[] record = new byte[variables.Sum(variable => variable.Width)];
        bytes.Seek(header.DataStart, header.IsTagged ? "<data>" : "");
        Require(header.Rows >= 0 && header.Rows <= bytes.Remaining / Math.Max(1, record.Length));
        request.CheckSize(header.Rows, plan);
        var builders = ColumnBuilder.For(names, plan, (int)header.Rows, request);
        for (int row = 0; row < header.Rows; row++)
        {
            request.Cancellation.ThrowIfCancellationRequested();
            bytes.Fill(record);
            int start = 0;
            for (int i = 0; i < variables.Length; i++)
            {
                if (builders[i] is { } builder)
                {
                    Add(builder, variables[i].Type, record.AsSpan(start, variables[i].Width));
                }

                start += variables[i].Width;
            }
        }

        bytes.Expect(header.IsTagged ? "</data>" : "");
        return [.. builders.Select(builder => builder?.Finish())];
    }

    /// <summary>The largest 27 values of each numeric type are the missing codes . and .a to .z.</summary>
    private void Add(ColumnBuilder builder, StataType type, ReadOnlySpan<byte> cell)
    {
        if (type <= StataType.LongString)
        {
            builder.Add(type == StataType.LongString ? FindLongString(cell) : bytes.Text(cell));
            return;
        }

        long bits = bytes.Unsigned(cell);
        if (type == StataType.Single)
        {
            builder.Add(BitConverter.Int32BitsToSingle((int)bits) is var single and < 1.7014118e38f ? single : float.NaN);
            return;
        }

        builder.Add(type switch
        {
            StataType.Double when BitConverter.Int64BitsToDouble(bits) is < 8.98846567431158e307 and var value => value,
            StataType.Int32 when (int)bits <= 2_147_483_620 => (int)bits,
            StataType.Int16 when (short)bits <= 32_740 => (short)bits,
            StataType.Int8 when (sbyte)bits <= 100 => (sbyte)bits,
            _ => double.NaN,
        });
    }

    /// <summary>A cell holds the variable, and then the row, at which its string first occurs.</summary>
    private string FindLongString(ReadOnlySpan<byte> cell)
    {
        int width = header.Release switch { 117 => 4, 118 => 2, _ => 3 };
        return longStrings.GetValueOrDefault((bytes.Unsigned(cell[..width]), bytes.Unsigned(cell[width..])))
            ?? throw new InvalidDataException();
    }
}
