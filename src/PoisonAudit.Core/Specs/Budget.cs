using System.Globalization;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace PoisonAudit.Core.Specs;

/// <summary>A number of edited records, given outright or as a percentage of the reference sample.</summary>
[JsonConverter(typeof(BudgetConverter))]
public readonly record struct Budget
{
    private Budget(decimal amount, bool isPercent)
    {
        Amount = amount;
        IsPercent = isPercent;
    }

    internal decimal Amount { get; }

    internal bool IsPercent { get; }

    /// <summary>A budget of so many records.</summary>
    public static Budget OfRecords(int records) => new(records, false);

    /// <summary>A budget of so many percent of the reference rows, rounded up.</summary>
    public static Budget OfPercent(decimal percent) => new(percent, true);

    /// <summary>The budget as a spec writes it: <c>20</c> or <c>0.5%</c>.</summary>
    public override string ToString() => Amount.ToString(CultureInfo.InvariantCulture) + (IsPercent ? "%" : "");

    /// <summary>Decimal arithmetic keeps 1% of 1500 at 15, where binary fractions could round it up to 16.</summary>
    internal int Records(int rows) =>
        (int)Math.Min(int.MaxValue, IsPercent ? Math.Ceiling(Math.Min(Amount, 1e12m) * rows / 100) : Amount);

    internal static bool TryParse(string text, out Budget budget)
    {
        const NumberStyles Plain = NumberStyles.AllowLeadingWhite | NumberStyles.AllowTrailingWhite;
        text = text.Trim();
        bool isPercent = text.EndsWith('%');
        bool parsed = decimal.TryParse(
            isPercent ? text[..^1] : text,
            isPercent ? Plain | NumberStyles.AllowDecimalPoint : Plain,
            CultureInfo.InvariantCulture,
            out decimal amount);
        budget = new Budget(amount, isPercent);
        return parsed && amount <= int.MaxValue;
    }
}

internal sealed class BudgetConverter : JsonConverter<Budget>
{
    public override Budget Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.TokenType == JsonTokenType.Number ? Budget.OfRecords(reader.GetInt32())
        : Budget.TryParse(reader.GetString() ?? "", out var budget) ? budget
        : throw new JsonException("A budget is a number of records or a percentage.");

    public override void Write(Utf8JsonWriter writer, Budget value, JsonSerializerOptions options)
    {
        if (value.IsPercent)
        {
            writer.WriteStringValue(value.ToString());
        }
        else
        {
            writer.WriteNumberValue(value.Amount);
        }
    }
}
