using System.Buffers.Binary;
using System.Numerics;
using System.Security.Cryptography;
using System.Text;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Masking;

/// <summary>
/// Pairwise masks, as in Bonawitz and others, Practical Secure Aggregation, without its recovery from drop-outs. Each
/// pair of sites derives a stream from its shared secret, the audit's terms and the whole question. The site in the
/// earlier seat adds it and the other subtracts it. So a repeat gets the same mask, and nothing cancels unless every site
/// was asked the same question under the same terms.
/// </summary>
/// <remarks>
/// A reply is one little-endian integer, modulo its length: a block of zeros that shows whether the masks cancelled, and
/// then the words. Each word is shifted to be positive and leaves its top two bytes free, so no carry crosses words.
/// </remarks>
internal sealed class Masks
{
    private const int Block = 16;
    private const int FreeBytes = 2;

    private readonly byte[][] pairKeys;
    private readonly int seat;

    /// <param name="key">The site's own key.</param>
    /// <param name="roster">Every site's public key.</param>
    /// <param name="seat">The site's place among them.</param>
    /// <param name="terms">A digest of the audit's id, its spec and the roster.</param>
    public Masks(SiteKey key, Roster roster, int seat, byte[] terms)
    {
        this.seat = seat;
        pairKeys = Array.ConvertAll(roster.Members, member => HKDF.DeriveKey(
            HashAlgorithmName.SHA256, key.Agree(member.Key), 32, terms, [.. "poisonaudit masks 1"u8]));
    }

    /// <summary>A site's masks for one audit.</summary>
    public static Masks For(SiteKey key, string audit, Proposal proposal, RawJson roster)
    {
        byte[][] terms = [Encoding.ASCII.GetBytes(audit), proposal.Spec.Bytes, roster.Bytes];
        return new(key, roster.Read<Roster>(), proposal.Seat, SHA256.HashData([.. terms.SelectMany(SHA256.HashData)]));
    }

    public static long ReplyBytes(long words, int wordBytes) => Block + (words * wordBytes);

    /// <summary>Whether a word of this size can hold the value.</summary>
    public static bool Holds(BigInteger value, int wordBytes) => value.GetBitLength() < 8 * (wordBytes - (2 * FreeBytes));

    /// <summary>The total of each word over all the sites' replies, or null if the masks did not cancel.</summary>
    public static BigInteger[]? Total(IReadOnlyList<byte[]> replies, int wordBytes)
    {
        byte[] total = Modulo(replies.Aggregate(BigInteger.Zero, (sum, reply) => sum + Read(reply)), replies[0].Length);
        var shifts = replies.Count * Shift(wordBytes);
        return total.AsSpan(0, Block).ContainsAnyExcept((byte)0)
            ? null
            : [.. total[Block..].Chunk(wordBytes).Select(word => Read(word) - shifts)];
    }

    /// <summary>
    /// The masked reply. A null word stands for a number that no word holds. It becomes noise that only this site
    /// knows, since a zero would lay bare the other sites' total.
    /// </summary>
    public byte[] Apply(BigInteger?[] words, int wordBytes, byte[] question)
    {
        byte[] digest = SHA256.HashData(question), plain = new byte[ReplyBytes(words.Length, wordBytes)];
        byte[] noise = words.Contains(null) ? Stream(seat, digest, plain.Length) : [];
        var shift = Shift(wordBytes);
        for (int index = 0; index < words.Length; index++)
        {
            int start = Block + (index * wordBytes);
            var shifted = words[index] + shift ?? Read(noise.AsSpan(start, wordBytes - FreeBytes));
            if (!shifted.TryWriteBytes(plain.AsSpan(start, wordBytes - FreeBytes), out _, isUnsigned: true))
            {
                throw new OverflowException("A number is too large for its word.");
            }
        }

        var masked = Read(plain);
        foreach (int peer in Enumerable.Range(0, pairKeys.Length).Where(peer => peer != seat))
        {
            var mask = Read(Stream(peer, digest, plain.Length));
            masked = seat < peer ? masked + mask : masked - mask;
        }

        return Modulo(masked, plain.Length);
    }

    private static BigInteger Shift(int wordBytes) => BigInteger.One << ((8 * (wordBytes - FreeBytes)) - 1);

    private static BigInteger Read(ReadOnlySpan<byte> bytes) => new(bytes, isUnsigned: true);

    private static byte[] Modulo(BigInteger value, int length)
    {
        byte[] bytes = new byte[length];
        (value & ((BigInteger.One << (8 * length)) - 1)).TryWriteBytes(bytes, out _, isUnsigned: true);
        return bytes;
    }

    /// <summary>AES-256 in counter mode, under a key that serves this one question.</summary>
    private byte[] Stream(int peer, byte[] digest, int length)
    {
        byte[] counters = new byte[(length + Block - 1) / Block * Block];
        for (int block = 0; block < counters.Length / Block; block++)
        {
            BinaryPrimitives.WriteInt32LittleEndian(counters.AsSpan(block * Block), block);
        }

        using var aes = Aes.Create();
        aes.Key = HKDF.Expand(HashAlgorithmName.SHA256, pairKeys[peer], 32, digest);
        return aes.EncryptEcb(counters, PaddingMode.None)[..length];
    }
}
