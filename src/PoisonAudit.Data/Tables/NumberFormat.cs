using System.Globalization;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data.Tables;

/// <summary>How a file writes its numbers.</summary>
/// <param name="Mark">The decimal point or comma.</param>
/// <param name="IsDeclared">Whether the spec gave the mark, so that the other one surely groups thousands.</param>
internal readonly record struct NumberFormat(char Mark, bool IsDeclared)
{
    private static ReadOnlySpan<double> PowersOfTen =>
    [
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
    ];

    private char Grouping => Mark == '.' ? ',' : '.';

    /// <summary>The spec's mark, or else the one that more of the cells show beyond doubt.</summary>
    /// <param name="cells">Cells from the top of the file.</param>
    /// <param name="pointsMayGroup">Whether the file comes from where 1.234 is often a thousand and more.</param>
    /// <param name="request">The request.</param>
    public static NumberFormat Detect(IEnumerable<string> cells, bool pointsMayGroup, TableRequest request)
    {
        if (request.Layout.DecimalMark is [var declared])
        {
            return new(declared, IsDeclared: true);
        }

        var point = new NumberFormat('.', IsDeclared: true);
        var comma = new NumberFormat(',', IsDeclared: true);
        int lead = 0;
        bool settled = false;
        string? doubtful = null;
        foreach (string cell in cells.Where(cell => cell.AsSpan().ContainsAny('.', ',')))
        {
            bool byPoint = point.Parse(cell) is not null;
            bool byComma = comma.Parse(cell) is not null;
            lead += (byPoint ? 1 : 0) - (byComma ? 1 : 0);
            settled |= byPoint != byComma;
            doubtful ??= byPoint && byComma ? cell : null;
        }

        if (!settled && pointsMayGroup && doubtful is not null)
        {
            throw request.Refusal($"{Core.Specs.Wording.Quote(doubtful)} may have decimals or be in thousands. "
                + $"Set {request.Section}.decimal_mark to \".\" or \",\".");
        }

        return new(lead < 0 ? ',' : '.', IsDeclared: false);
    }

    /// <summary>
    /// Reads the commonest kind of number, such as -12.345, and moves past it. Digits up to 2^53 and the power of ten
    /// are both exact doubles, so their quotient is correctly rounded.
    /// </summary>
    /// <param name="text">Bytes that go on beyond the number.</param>
    /// <param name="position">Where it starts, and afterwards the first byte that is not part of it.</param>
    /// <param name="mark">The decimal mark.</param>
    /// <param name="value">The number.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryScan(ReadOnlySpan<byte> text, ref int position, byte mark, out double value)
    {
        int negative = text[position] == '-' ? 1 : 0;
        int at = position + negative;
        ulong digits = 0;
        int count = ScanDigits(text, ref at, ref digits);
        int decimals = 0;
        if (text[at] == mark)
        {
            at++;
            decimals = ScanDigits(text, ref at, ref digits);
            count += decimals;
        }

        position = at;
        if (count is 0 or > 19 || digits >= 1UL << 62)
        {
            value = 0;
            return false;
        }

        double power = PowersOfTen[decimals];
        double size = digits <= 1UL << 53 ? (long)digits / power : LongQuotient((long)digits, power);
        value = BitConverter.Int64BitsToDouble(BitConverter.DoubleToInt64Bits(size) | ((long)negative << 63));
        return !double.IsNaN(size);
    }

    /// <summary>Moves past a run of digits, appends them to a number, and returns how many they were.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int ScanDigits(ReadOnlySpan<byte> text, ref int at, ref ulong number)
    {
        int first = at;
        uint digit = (uint)(text[at] - '0');
        while (digit <= 9)
        {
            number = (number * 10) + digit;
            at++;
            digit = (uint)(text[at] - '0');
        }

        return at - first;
    }

    /// <summary>
    /// The correctly rounded quotient of more digits than a double holds, as pandas and R write them, or NaN when it
    /// lies too near a tie to tell. The fused remainder is exact, so the correction is good to 1e-15 of itself.
    /// </summary>
    private static double LongQuotient(long digits, double power)
    {
        double head = digits;
        double quotient = head / power;
        double correction = (Math.FusedMultiplyAdd(-quotient, power, head) + (digits - (long)head)) / power;
        double rounded = quotient + (correction * (1 + 1e-9));
        return rounded == quotient + (correction * (1 - 1e-9)) ? rounded : double.NaN;
    }

    /// <summary>Reads any number without separators or padding, such as 1.5e-7, without allocating.</summary>
    public bool TryParsePlain(ReadOnlySpan<byte> cell, out double value)
    {
        const NumberStyles Plain =
            NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;
        value = 0;
        if (cell is not [.., >= (byte)'0' and <= (byte)'9'] || cell.Length > 64 || cell.Contains((byte)Grouping))
        {
            return false;
        }

        Span<byte> pointed = stackalloc byte[cell.Length];
        cell.Replace(pointed, (byte)Mark, (byte)'.');
        return double.TryParse(pointed, Plain, CultureInfo.InvariantCulture, out value);
    }

    /// <summary>The number that a cell spells, if any. Thousands may be grouped where that is beyond doubt.</summary>
    public double? Parse(string cell)
    {
        string text = Spelling.Tidy(cell);
        int mark = text.IndexOf(Mark);
        string whole = mark < 0 ? text : text[..mark];
        if (whole.AsSpan().IndexOfAny([Grouping, ' ', '\'', '’']) is >= 0 and var first)
        {
            string[] groups = whole.TrimStart('+', '-', '\u2212').Split(whole[first]);
            bool doubtful = whole[first] == Grouping && groups.Length == 2 && mark < 0 && !IsDeclared;
            if (doubtful || groups[0] is not [>= '1' and <= '9', ..] || groups[0].Length > 3
                || groups.Skip(1).Any(group => group.Length != 3) || !groups.All(group => group.All(char.IsAsciiDigit)))
            {
                return null;
            }

            text = whole.Replace(whole[first].ToString(), "") + text[whole.Length..];
        }

        return text.Contains(Grouping) ? null : Spelling.Number(text.Replace(Mark, '.'));
    }

    /// <summary>
    /// Respells a number that is kept as text, since the checks that follow know only the decimal
    /// point. A point that is not this file's mark is masked, so that they cannot take it for one.
    /// </summary>
    public string Respell(string label) =>
        !label.AsSpan().ContainsAny('.', ',') ? label
        : Parse(label) is { } number ? Spelling.Of(number)
        : Spelling.Number(label) is null ? label
        : label.Replace('.', Spelling.DoubtfulPoint);
}
