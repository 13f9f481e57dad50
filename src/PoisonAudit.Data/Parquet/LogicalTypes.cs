using System.Globalization;
using System.Numerics;
using PoisonAudit.Data.Tables;
using static System.Buffers.Binary.BinaryPrimitives;
using static PoisonAudit.Data.Tables.FormatRule;

namespace PoisonAudit.Data.Parquet;

/// <summary>Adds one value, given its plain bytes, to a column.</summary>
internal delegate void AddValue(ColumnBuilder builder, ReadOnlySpan<byte> value);

/// <summary>What a column's bytes mean, as the format's <c>LogicalTypes.md</c> describes.</summary>
internal static class LogicalTypes
{
    public const string Unreadable = "holds lists, records or other values that are neither numbers nor text";

    private const long JulianDayOfEpoch = 2_440_588;
    private const long NanosecondsPerDay = 86_400_000_000_000;

    /// <summary>The fields of the <c>LogicalType</c> union that a table can use.</summary>
    private enum Meaning
    {
        Other = -1,
        Plain = 0,
        String = 1,
        Enum = 4,
        Decimal = 5,
        Date = 6,
        Time = 7,
        Timestamp = 8,
        Integer = 10,
        Null = 11,
        Json = 12,
        Uuid = 14,
        Float16 = 15,
    }

    /// <summary>How to read the column, or null when its values are neither numbers nor text.</summary>
    public static AddValue? Of(ParquetField field)
    {
        var type = Annotation.Of(field.Element);
        return (field.Type, type.Meaning) switch
        {
            (null, _) => null,
            (_, Meaning.Null) => (builder, _) => builder.AddMissing(),
            (PhysicalType.Boolean, _) => (builder, value) => builder.Add(value[0] == 1 ? "true" : "false"),
            (PhysicalType.Float, _) => (builder, value) => builder.Add(ReadSingleLittleEndian(value)),
            (PhysicalType.Double, _) => (builder, value) => builder.Add(ReadDoubleLittleEndian(value)),
            (PhysicalType.Int96, _) => (builder, value) => builder.Add(Moment(JulianNanoseconds(value))),
            (PhysicalType.Int32 or PhysicalType.Int64, _) => OfIntegers(type),
            (_, Meaning.Decimal) => (builder, value) => AddDecimal(builder, WideInteger(value), type.Scale),
            (_, Meaning.Float16) => (builder, value) => builder.Add((double)ReadHalfLittleEndian(value)),
            (_, Meaning.Uuid) => (builder, value) => builder.Add(new Guid(value, bigEndian: true).ToString()),
            (_, Meaning.Plain or Meaning.String or Meaning.Enum or Meaning.Json) =>
                (builder, value) => builder.Add(TextEncodings.Lenient.GetString(value)),
            _ => null,
        };
    }

    private static AddValue? OfIntegers(Annotation type) => type.Meaning switch
    {
        Meaning.Integer when type.IsUnsigned => (builder, value) =>
            builder.Add((Int128)(value.Length == 4 ? ReadUInt32LittleEndian(value) : ReadUInt64LittleEndian(value))),
        Meaning.Plain or Meaning.Integer => (builder, value) => builder.Add(Signed(value)),
        Meaning.Decimal => (builder, value) => AddDecimal(builder, Signed(value), type.Scale),
        Meaning.Date => (builder, value) => builder.Add(Moment(Signed(value) * NanosecondsPerDay)),
        Meaning.Timestamp => (builder, value) => builder.Add(Moment(Signed(value) * type.Nanoseconds)),
        Meaning.Time => (builder, value) => builder.Add(
            TimeSpan.FromTicks((long)(Signed(value) * type.Nanoseconds / TimeSpan.NanosecondsPerTick)).ToString()),
        _ => null,
    };

    private static Int128 Signed(ReadOnlySpan<byte> value) =>
        value.Length == 4 ? ReadInt32LittleEndian(value) : ReadInt64LittleEndian(value);

    private static BigInteger WideInteger(ReadOnlySpan<byte> value) => value.Length <= 64
        ? new BigInteger(value, isBigEndian: true)
        : throw new NotSupportedException("holds decimals of more than 150 digits");

    /// <summary>Spark's older timestamps: the time of day, and then the Julian day.</summary>
    private static Int128 JulianNanoseconds(ReadOnlySpan<byte> value) =>
        ((Signed(value[8..]) - JulianDayOfEpoch) * NanosecondsPerDay) + Signed(value[..8]);

    /// <summary>The digits are parsed as text, which rounds them once and as a CSV of them would be.</summary>
    private static void AddDecimal(ColumnBuilder builder, BigInteger digits, long scale)
    {
        if (scale == 0 && digits.GetBitLength() < 128)
        {
            builder.Add((Int128)digits);
        }
        else
        {
            var invariant = CultureInfo.InvariantCulture;
            builder.Add(double.Parse(string.Create(invariant, $"{digits}e{-scale}"), invariant));
        }
    }

    /// <summary>A moment beyond the years 1 to 9999, such as a database's "infinity", becomes the nearer end.</summary>
    private static DateTime Moment(Int128 nanosecondsFromEpoch)
    {
        var ticks = DateTime.UnixEpoch.Ticks + (nanosecondsFromEpoch / TimeSpan.NanosecondsPerTick);
        return new DateTime((long)Int128.Clamp(ticks, 0, DateTime.MaxValue.Ticks));
    }

    /// <summary>A column's <c>LogicalType</c>, or else its older <c>ConvertedType</c>.</summary>
    private sealed record Annotation(Meaning Meaning, long Scale = 0, bool IsUnsigned = false, long Nanoseconds = 1)
    {
        public static Annotation Of(ThriftStruct element)
        {
            if (element.Struct(10) is not { } logical)
            {
                return Converted(element);
            }

            var meaning = (Meaning)logical.Choice();
            var details = logical.Struct((int)meaning);
            Require(details is not null);
            return meaning switch
            {
                Meaning.Decimal => new(meaning, Scale: details.Size(1)),
                Meaning.Integer => new(meaning, IsUnsigned: details.Flag(2) == false),
                Meaning.Time or Meaning.Timestamp =>
                    new(meaning, Nanoseconds: details.Struct(2)?.Choice() switch { 1 => 1_000_000, 2 => 1_000, _ => 1 }),
                _ => new(meaning),
            };
        }

        private static Annotation Converted(ThriftStruct element) => element.Integer(6) switch
        {
            null => new(Meaning.Plain),
            0 or 4 or 19 => new(Meaning.String),
            5 => new(Meaning.Decimal, Scale: element.Integer(7) ?? 0),
            6 => new(Meaning.Date),
            7 => new(Meaning.Time, Nanoseconds: 1_000_000),
            8 => new(Meaning.Time, Nanoseconds: 1_000),
            9 => new(Meaning.Timestamp, Nanoseconds: 1_000_000),
            10 => new(Meaning.Timestamp, Nanoseconds: 1_000),
            >= 11 and <= 14 => new(Meaning.Integer, IsUnsigned: true),
            >= 15 and <= 18 => new(Meaning.Integer),
            _ => new(Meaning.Other),
        };
    }
}
