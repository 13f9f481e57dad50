using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using PoisonAudit.Core.Wire;

namespace PoisonAudit.Site.Protocol;

/// <summary>
/// One line of JSON, which passes through the API, the grains and the ledger without being rewritten.
/// </summary>
[GenerateSerializer, Immutable, JsonConverter(typeof(RawJsonConverter))]
internal sealed record RawJson(byte[] Bytes)
{
    public static RawJson Nothing { get; } = new([.. "{}"u8]);

    public static RawJson Of<T>(T value) => new(ShardWire.WriteReply(value));

    public T Read<T>() => ShardWire.Read<T>(Bytes);
}

internal sealed class RawJsonConverter : JsonConverter<RawJson>
{
    public override RawJson Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        using var value = JsonDocument.ParseValue(ref reader);
        byte[] bytes = JsonMarshal.GetRawUtf8Value(value.RootElement).ToArray();

        // JSON has line breaks only between its tokens.
        bytes.AsSpan().Replace((byte)'\n', (byte)' ');
        bytes.AsSpan().Replace((byte)'\r', (byte)' ');
        return new RawJson(bytes);
    }

    public override void Write(Utf8JsonWriter writer, RawJson value, JsonSerializerOptions options) =>
        writer.WriteRawValue(value.Bytes, skipInputValidation: true);
}
