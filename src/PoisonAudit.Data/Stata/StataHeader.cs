using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Stata;

/// <summary>The codes of the variables' types since release 117. Up to 2045, a code is the width of a string.</summary>
internal enum StataType
{
    LongestString = 2045,
    LongString = 32768,
    Double = 65526,
    Single = 65527,
    Int32 = 65528,
    Int16 = 65529,
    Int8 = 65530,
}

/// <summary>A column of a Stata file.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Type">How it is stored.</param>
/// <param name="Format">How Stata displays it, which tells dates from numbers.</param>
/// <param name="LabelSet">The name of its value labels.</param>
internal sealed record StataVariable(string Name, StataType Type, string Format, string LabelSet)
{
    public int Width { get; } = Type switch
    {
        > 0 and <= StataType.LongestString => (int)Type,
        StataType.LongString or StataType.Double => 8,
        StataType.Single or StataType.Int32 => 4,
        StataType.Int16 => 2,
        StataType.Int8 => 1,
        _ => throw new InvalidDataException(),
    };
}

/// <summary>What precedes the data of a Stata file, as Stata's <c>help dta</c> describes it for each release.</summary>
/// <param name="Release">113 to 115, or 117 to 119.</param>
/// <param name="Variables">The columns.</param>
/// <param name="Rows">The number of rows.</param>
/// <param name="DataStart">Where the rows start, or the tag before them.</param>
internal sealed record StataHeader(int Release, StataVariable[] Variables, long Rows, long DataStart)
{
    /// <summary>Whether sections lie between tags, and are found through a map.</summary>
    public bool IsTagged => Release >= 117;

    public long LongStringsStart { get; private init; }

    /// <summary>Where the value labels of a tagged file start. In an older one they follow the rows.</summary>
    public long ValueLabelsStart { get; private init; }

    public static int NameWidth(int release) => release <= 117 ? 33 : 129;

    /// <summary>Whether a file's first bytes are those of a release that we may read.</summary>
    public static bool Opens(ReadOnlySpan<byte> head) =>
        head.StartsWith("<stata_dta>"u8) || head is [>= 113 and <= 115, 1 or 2, 1, ..];

    public static StataHeader Read(StataBytes bytes, TableRequest request) =>
        bytes.Next("<stata_dta>") ? ReadTagged(bytes, request) : ReadUntagged(bytes, request);

    private static StataHeader ReadTagged(StataBytes bytes, TableRequest request)
    {
        bytes.Expect("<header><release>");
        Require(int.TryParse(bytes.Text(3), out int release));
        if (release is < 117 or > 119)
        {
            throw request.Refusal($"this Stata file has release {release}, and only 113 to 119 can be read. "
                + "Export it as CSV.");
        }

        bytes.Expect("</release><byteorder>");
        bytes.IsBigEndian = bytes.Next("MSF");
        bytes.Expect(bytes.IsBigEndian ? "</byteorder><K>" : "LSF</byteorder><K>");
        int count = Columns(bytes.Unsigned(release == 119 ? 4 : 2), request);
        bytes.Expect("</K><N>");
        long rows = bytes.Unsigned(release == 117 ? 4 : 8);
        bytes.Expect("</N><label>");
        bytes.Take(bytes.Unsigned(release == 117 ? 1 : 2));
        bytes.Expect("</label><timestamp>");
        bytes.Take(bytes.Unsigned(1));
        bytes.Expect("</timestamp></header><map>");
        long[] map = Repeat(14, () => bytes.Unsigned(8));

        bytes.Seek(map[2], "<variable_types>");
        var types = Repeat(count, () => (StataType)bytes.Unsigned(2));
        bytes.Seek(map[3], "<varnames>");
        string[] names = Repeat(count, () => bytes.Text(NameWidth(release)));
        bytes.Seek(map[5], "<formats>");
        string[] formats = Repeat(count, () => bytes.Text(release == 117 ? 49 : 57));
        bytes.Seek(map[6], "<value_label_names>");
        string[] labelSets = Repeat(count, () => bytes.Text(NameWidth(release)));
        return new(release, Combine(names, types, formats, labelSets), rows, map[9])
        {
            LongStringsStart = map[10],
            ValueLabelsStart = map[11],
        };
    }

    private static StataHeader ReadUntagged(StataBytes bytes, TableRequest request)
    {
        const int LabelWidth = 81, TimestampWidth = 18;
        byte[] opening = bytes.Take(4);
        int release = opening[0];
        bytes.IsBigEndian = opening[1] == 1;
        int count = Columns(bytes.Unsigned(2), request);
        long rows = bytes.Unsigned(4);
        bytes.Take(LabelWidth + TimestampWidth);
        var types = Repeat(count, () => UntaggedType(bytes.Unsigned(1)));
        string[] names = Repeat(count, () => bytes.Text(NameWidth(release)));
        int sortOrderWidth = 2 * (count + 1);
        bytes.Take(sortOrderWidth);
        string[] formats = Repeat(count, () => bytes.Text(release == 113 ? 12 : 49));
        string[] labelSets = Repeat(count, () => bytes.Text(NameWidth(release)));
        bytes.Take(count * LabelWidth);

        // Expansion fields, each a kind and a length, end with one of kind and length zero.
        while (bytes.Unsigned(1) != 0)
        {
            bytes.Take(bytes.Unsigned(4));
        }

        Require(bytes.Unsigned(4) == 0);
        return new(release, Combine(names, types, formats, labelSets), rows, bytes.Position);
    }

    private static StataType UntaggedType(long code) => code switch
    {
        <= 244 => (StataType)code,
        251 => StataType.Int8,
        252 => StataType.Int16,
        253 => StataType.Int32,
        254 => StataType.Single,
        255 => StataType.Double,
        _ => throw new InvalidDataException(),
    };

    private static int Columns(long count, TableRequest request) =>
        count <= InputLimits.Columns ? (int)count : throw request.TooManyColumns();

    private static T[] Repeat<T>(int count, Func<T> read) => [.. Enumerable.Range(0, count).Select(_ => read())];

    private static StataVariable[] Combine(string[] names, StataType[] types, string[] formats, string[] labelSets) =>
        [.. names.Select((name, i) => new StataVariable(name, types[i], formats[i], labelSets[i]))];
}
