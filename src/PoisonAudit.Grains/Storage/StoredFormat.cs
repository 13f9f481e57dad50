using System.Text.Json;
using System.Text.Json.Serialization;

namespace PoisonAudit.Grains.Storage;

/// <summary>The form of every stored record: JSON that states its format, <c>{"format":1,"value":...}</c>.</summary>
internal static class StoredFormat
{
    public const int First = 1;

    /// <summary>Format 1, in which a record may also have a project, and a token an expiry.</summary>
    public const int WithProjects = 2;

    /// <summary>Format 2, in which a registry may also have ids, a gate, held rows and corrections.</summary>
    public const int WithCorrections = 3;

    public const int Latest = WithCorrections;

    private static readonly JsonSerializerOptions Options = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower) },
    };

    public static byte[] Write<T>(T value) =>
        JsonSerializer.SerializeToUtf8Bytes(
            new Envelope<T>((value as IStatesFormat)?.Format() ?? First, value), Options);

    /// <summary>Reads a record. An error calls it by its name, and quotes none of its content.</summary>
    public static T Read<T>(ReadOnlySpan<byte> bytes, string name)
    {
        try
        {
            // The format comes first, because a newer value need not fit today's type.
            var reader = new Utf8JsonReader(bytes);
            if (reader.Read() && reader.Read() && reader.TokenType == JsonTokenType.PropertyName
                && reader.ValueTextEquals("format"u8) && reader.Read() && reader.TokenType == JsonTokenType.Number
                && reader.TryGetInt32(out int format))
            {
                ThrowIfNewer(format, Latest, $"The stored record '{name}'");
                return JsonSerializer.Deserialize<Envelope<T>>(bytes, Options)!.Value ?? throw Damaged(name);
            }
        }
        catch (JsonException)
        {
            throw Damaged(name);
        }

        throw Damaged(name);
    }

    public static void ThrowIfNewer(long format, int latest, string subject)
    {
        if (format > latest)
        {
            throw new DamagedStateException(
                $"{subject} has format {format}, and this version of PoisonAudit reads format {latest}. "
                + "It was left as it was. Use the newer version that wrote it.");
        }
    }

    public static DamagedStateException Damaged(string name) =>
        new($"The stored record '{name}' is damaged. It was left as it was. Restore the state from a backup.");

    private sealed record Envelope<T>(int Format, T? Value);
}

/// <summary>A record that an earlier release could misread. It states the earliest format that can hold it.</summary>
internal interface IStatesFormat
{
    int Format();
}
