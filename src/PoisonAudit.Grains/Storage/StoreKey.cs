using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace PoisonAudit.Grains.Storage;

/// <summary>Keys that mean the same in SQLite and as blob names, where URLs would fold dots and backslashes.</summary>
internal static partial class StoreKey
{
    /// <summary>Any text as one segment of a key. Different texts give different segments.</summary>
    public static string Segment(string text)
    {
        var segment = new StringBuilder();
        foreach (byte unit in Encoding.UTF8.GetBytes(text))
        {
            if (char.IsAsciiLetterOrDigit((char)unit) || unit == '-')
            {
                segment.Append((char)unit);
            }
            else
            {
                segment.Append(CultureInfo.InvariantCulture, $"_{unit:x2}");
            }
        }

        return segment.Length == 0 ? "_" : segment.ToString();
    }

    /// <summary>Any number of texts, of any length, as one segment of 128 bits.</summary>
    public static string Digest(IReadOnlyList<string> texts) =>
        Convert.ToHexStringLower(SHA256.HashData(JsonSerializer.SerializeToUtf8Bytes(texts)), 0, 16);

    /// <summary>A time as a segment that sorts before those of earlier times.</summary>
    public static string NewestFirst(DateTimeOffset time) => $"{long.MaxValue - time.UtcTicks:d19}";

    public static DateTimeOffset TimeIn(string newestFirst) =>
        new(long.MaxValue - long.Parse(newestFirst, CultureInfo.InvariantCulture), TimeSpan.Zero);

    public static bool IsValid(string key) => key.Length <= 1024 && Allowed().IsMatch(key);

    public static string Checked(string key) =>
        IsValid(key)
            ? key
            : throw new ArgumentException("A key is at most 1,024 characters of segments and slashes.", nameof(key));

    [GeneratedRegex(@"\A[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*\z")]
    private static partial Regex Allowed();
}
