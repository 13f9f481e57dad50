using System.IO.Compression;
using System.Security.Cryptography;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;
using PoisonAudit.Site.Totals;

namespace PoisonAudit.Site;

/// <summary>
/// The bulk of a long ledger line, compressed with Brotli. Masked words do not compress, but they follow from the rest
/// and the site's key. So only their digest is kept, and reading masks the reply again.
/// </summary>
/// <param name="Body">The question's body.</param>
/// <param name="Reply">The reply, before any masking.</param>
/// <param name="SentBytes">The length of the reply as it was sent.</param>
/// <param name="MaskedSha256">The digest of what was sent, if that was masked.</param>
internal sealed record PackedLine(byte[] Body, byte[] Reply, int SentBytes, string? MaskedSha256 = null)
{
    private const int LongestPlain = 16 << 10;

    /// <summary>The entry as it is stored.</summary>
    public static LedgerEntry Pack(LedgerEntry entry)
    {
        var (question, sent, unmasked) = (entry.Question, entry.Answer.Reply, entry.Unmasked);
        if (sent is null || question.Step is not (Steps.Ask or Steps.Total)
            || question.Body.Bytes.Length + sent.Bytes.Length + (unmasked?.Bytes.Length ?? 0) <= LongestPlain
            || (unmasked is not null && question.Body.Read<TotalQuestion>() is not VectorQuestion))
        {
            return entry;
        }

        return entry with
        {
            Format = Ledger.PackedFormat,
            Question = question with { Body = RawJson.Of(new Dictionary<string, string> { ["kind"] = question.Kind() }) },
            Answer = new(entry.Answer.Id),
            Unmasked = null,
            Packed = new(Compress(question.Body), Compress(unmasked ?? sent), sent.Bytes.Length, unmasked is null
                ? null : Digest(sent)),
        };
    }

    /// <summary>The entry as it was. It has no reply if the masks are missing, or do not give what was sent.</summary>
    public LedgerEntry Unpack(LedgerEntry entry, Masks? masks)
    {
        var (body, reply) = (Expand(Body), Expand(Reply));
        entry = entry with { Question = entry.Question with { Body = body }, Packed = null };
        if (MaskedSha256 is null)
        {
            return entry with { Answer = entry.Answer with { Reply = reply } };
        }

        var sent = masks is not null && body.Read<TotalQuestion>() is VectorQuestion question
            ? RawJson.Of(masks.Apply(question.Words(reply.Read<double[][]>()), question.WordBytes, body.Bytes))
            : null;
        return entry with
        {
            Answer = entry.Answer with { Reply = sent is not null && Digest(sent) == MaskedSha256 ? sent : null },
            Unmasked = reply,
        };
    }

    private static string Digest(RawJson json) => Convert.ToHexStringLower(SHA256.HashData(json.Bytes));

    private static byte[] Compress(RawJson json)
    {
        byte[] packed = new byte[BrotliEncoder.GetMaxCompressedLength(json.Bytes.Length)];
        BrotliEncoder.TryCompress(json.Bytes, packed, out int length, quality: 4, window: 22);
        return packed[..length];
    }

    private static RawJson Expand(byte[] packed)
    {
        using var source = new BrotliStream(new MemoryStream(packed), CompressionMode.Decompress);
        using var whole = new MemoryStream();
        source.CopyTo(whole);
        return new(whole.ToArray());
    }
}
