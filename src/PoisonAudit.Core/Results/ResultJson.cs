using System.Text.Json;
using System.Text.Json.Serialization;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Results;

/// <summary>The JSON form of results and resolved specs. It refuses NaN and infinity.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    WriteIndented = true,
    NewLine = "\n",
    Converters =
    [
        typeof(SnakeCaseEnum<Direction>), typeof(SnakeCaseEnum<Analysis>), typeof(SnakeCaseEnum<Decision>),
        typeof(SnakeCaseEnum<CatalogKind>), typeof(SnakeCaseEnum<MissingRows>), typeof(SnakeCaseEnum<Penalty>),
        typeof(SnakeCaseEnum<Estimand>), typeof(SnakeCaseEnum<EffectScale>), typeof(SnakeCaseEnum<OutcomeModel>),
        typeof(SnakeCaseEnum<StandardErrorKind>), typeof(SnakeCaseEnum<CatalogOutcomes>),
    ])]
[JsonSerializable(typeof(AuditResult))]
internal sealed partial class ResultJson : JsonSerializerContext;

internal sealed class SnakeCaseEnum<T>() : JsonStringEnumConverter<T>(JsonNamingPolicy.SnakeCaseLower, false)
    where T : struct, Enum;
