using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using PoisonAudit.Core;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site;

/// <summary>One line of a ledger.</summary>
/// <param name="Format">The version of this form.</param>
/// <param name="Time">When the answer was ready.</param>
/// <param name="Previous">The SHA-256 of the line before, or empty for the first.</param>
/// <param name="Question">What was asked.</param>
/// <param name="Answer">What was sent.</param>
internal sealed record LedgerEntry(int Format, DateTimeOffset Time, string Previous, Question Question, Answer Answer)
{
    /// <summary>What a masked answer was made from. It never left.</summary>
    public RawJson? Unmasked { get; init; }

    /// <summary>In a long line, it stands for the question's body, the reply and <see cref="Unmasked"/>.</summary>
    public PackedLine? Packed { get; init; }
}

/// <summary>A question, its answer and, if that is masked, what it was made from.</summary>
internal sealed record Answered(Question Question, Answer Answer, RawJson? Unmasked = null);

/// <summary>A line as it was read.</summary>
/// <param name="Number">Counted from one.</param>
/// <param name="Text">The line.</param>
/// <param name="Entry">Null for a line that a crash or a full disk cut short, whose answer was never sent.</param>
/// <param name="Follows">Whether it holds the digest of the line before.</param>
internal sealed record LedgerLine(long Number, string Text, LedgerEntry? Entry, bool Follows);

/// <summary>Every question and answer of a site, one to a line. A line is on disk before its answer leaves.</summary>
/// <param name="state">A state folder that this process holds.</param>
internal sealed class Ledger(string state)
{
    /// <summary>Only a line that is packed has this format, so the first release still reads the others.</summary>
    public const int PackedFormat = 2;

    private const int Format = 1;

    private static readonly JsonSerializerOptions Json = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    public static IEnumerable<LedgerLine> Read(string state)
    {
        if (!File.Exists(PathIn(state)))
        {
            throw new InputException($"--state: {state} holds no ledger. Name the folder that `site run` was given.");
        }

        // Latin-1 keeps every byte, so the digests hold even for a line that ends inside a character.
        using var reader = new StreamReader(
            OpenShared(PathIn(state)), Encoding.Latin1, detectEncodingFromByteOrderMarks: false);
        string before = "";
        for (long number = 1; reader.ReadLine() is { } text; number++)
        {
            byte[] line = Encoding.Latin1.GetBytes(text);
            var entry = Parse(line, number);
            yield return new LedgerLine(
                number, Encoding.UTF8.GetString(line), entry, entry is null || entry.Previous == before);
            before = Digest(line);
        }
    }

    public static string Text(LedgerEntry entry) => JsonSerializer.Serialize(entry, Json);

    /// <summary>Goes on from whatever the file ends with, which may be part of a line.</summary>
    /// <exception cref="StoreUnavailableException">The lines may not be on disk.</exception>
    public void Append(IReadOnlyList<Answered> exchanges) => SiteDisk.Write(PathIn(state), () =>
    {
        var (last, isWhole) = LastLine(PathIn(state));
        using var lines = new MemoryStream();
        if (!isWhole)
        {
            lines.Write("\n"u8);
        }

        foreach (var (question, answer, unmasked) in exchanges)
        {
            var entry = new LedgerEntry(Format, DateTimeOffset.UtcNow, last is [] ? "" : Digest(last), question, answer)
            {
                Unmasked = unmasked,
            };
            last = JsonSerializer.SerializeToUtf8Bytes(PackedLine.Pack(entry), Json);
            lines.Write(last);
            lines.Write("\n"u8);
        }

        using var file = new FileStream(PathIn(state), FileMode.Append, FileAccess.Write, FileShare.Read, bufferSize: 0);
        lines.WriteTo(file);
        file.Flush(flushToDisk: true);
    });

    private static string PathIn(string state) => Path.Combine(state, "ledger.jsonl");

    private static FileStream OpenShared(string path) => new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);

    private static string Digest(byte[] line) => Convert.ToHexStringLower(SHA256.HashData(line));

    private static LedgerEntry? Parse(byte[] line, long number)
    {
        try
        {
            var entry = JsonSerializer.Deserialize<LedgerEntry>(line, Json);
            return entry?.Format > PackedFormat
                ? throw new InputException(
                    $"Line {number} of the ledger has format {entry.Format}. Use the newer PoisonAudit that wrote it.")
                : entry;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static (byte[] Line, bool IsWhole) LastLine(string path)
    {
        if (new FileInfo(path) is not { Exists: true, Length: > 0 })
        {
            return ([], true);
        }

        using var file = OpenShared(path);
        for (long size = 1 << 13; ; size *= 8)
        {
            byte[] tail = new byte[Math.Min(size, file.Length)];
            file.Seek(-tail.Length, SeekOrigin.End);
            file.ReadExactly(tail);
            int end = tail[^1] == '\n' ? tail.Length - 1 : tail.Length;
            int start = tail.AsSpan(0, end).LastIndexOf((byte)'\n') + 1;
            if (start > 0 || tail.Length == file.Length)
            {
                return (tail[start..end], end < tail.Length);
            }
        }
    }
}
