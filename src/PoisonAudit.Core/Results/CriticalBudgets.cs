using System.Text.Json;
using System.Text.Json.Serialization;

namespace PoisonAudit.Core.Results;

/// <summary>The fewest records that change each decision.</summary>
/// <param name="Threshold">For the estimate to reach the threshold.</param>
/// <param name="Interval">For the near end of the 95% interval to reach it, with the standard error held fixed.</param>
public sealed record CriticalBudgets(CriticalBudget Threshold, CriticalBudget Interval)
{
    /// <summary>For the near end of the refitted interval, with its own standard error, to reach it.</summary>
    public CriticalBudget? Significance { get; init; }
}

/// <summary>The fewest records that change one decision.</summary>
public sealed record CriticalBudget
{
    /// <summary>The movement needed. Zero when the decision already lies on the far side.</summary>
    public double Distance { get; init; }

    /// <summary>Fixed-pipeline: the fewest records that cross.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Crossing Exact { get; init; }

    /// <summary>Refitted: the fewest records that the search found to cross.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Crossing Search { get; init; }

    /// <summary>The estimate and the refitted standard error once the search's records are appended.</summary>
    public EffectEstimate? AfterSearch { get; init; }

    /// <summary>The two ends of the refitted interval then.</summary>
    public IReadOnlyList<double>? IntervalAfterSearch { get; init; }

    /// <summary>The search's records put through the whole pipeline, whose preprocessing then sees them too.</summary>
    public Replay? Replay { get; init; }

    /// <summary>Bound: no feasible set of this many records or fewer crosses. Zero certifies nothing.</summary>
    public int? Certified { get; init; }

    /// <summary>What holds the certificate back, when it falls far short of the search.</summary>
    public Weakness? Weakness { get; init; }

    /// <summary>
    /// Toward the threshold, when the catalog's outcomes are typical: the same for any outcome in the range.
    /// </summary>
    public AnyOutcomeBudget? AnyOutcome { get; init; }
}

/// <summary>
/// The fewest records that bring the estimate to the threshold, with outcomes anywhere in the outcome range.
/// </summary>
public sealed record AnyOutcomeBudget
{
    /// <summary>Refitted: the fewest records that the search found to cross.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Crossing Search { get; init; }

    /// <summary>The estimate and the refitted standard error once they are appended.</summary>
    public EffectEstimate? AfterSearch { get; init; }

    /// <summary>Those records put through the whole pipeline.</summary>
    public Replay? Replay { get; init; }

    /// <summary>
    /// Bound: no feasible set of this many records or fewer crosses. With a profile capacity above one, it covers the two
    /// ends of the range only.
    /// </summary>
    public int? Certified { get; init; }
}

/// <summary>The analysis of the table with an attack's records appended, from the start.</summary>
/// <param name="Estimate">Its estimate.</param>
/// <param name="StandardError">Its standard error.</param>
/// <param name="Crosses">Whether the decision still changes.</param>
public sealed record Replay(double Estimate, double StandardError, bool Crosses);

/// <summary>The likely causes of a weak certificate.</summary>
/// <param name="Rows">Rows of the data, or of the catalog's file, whose inverse weights the proof cannot hold down.</param>
/// <param name="Categories">Rare categories, as "column = label (3 rows)".</param>
public sealed record Weakness(IReadOnlyList<int> Rows, IReadOnlyList<string> Categories);

/// <summary>The answer to "how many records cross?". The default value says that the question was not asked.</summary>
[JsonConverter(typeof(CrossingConverter))]
public readonly record struct Crossing
{
    internal Crossing(int? records) => (Analysed, Records) = (true, records);

    /// <summary>Whether the analysis ran. When it did not, the JSON has no such key.</summary>
    public bool Analysed { get; }

    /// <summary>The number of records, or null when none cross.</summary>
    public int? Records { get; }
}

internal sealed class CrossingConverter : JsonConverter<Crossing>
{
    public override Crossing Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        new(reader.TokenType == JsonTokenType.Null ? null : reader.GetInt32());

    public override void Write(Utf8JsonWriter writer, Crossing value, JsonSerializerOptions options)
    {
        if (value.Records is { } records)
        {
            writer.WriteNumberValue(records);
        }
        else
        {
            writer.WriteNullValue();
        }
    }
}
