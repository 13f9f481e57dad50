using System.Text.Json;

namespace PoisonAudit.Core.Specs;

internal static class EnumKeys
{
    /// <summary>The value as specs and results spell it, such as <c>first_order</c>.</summary>
    public static string Key(this Enum value) => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());
}
