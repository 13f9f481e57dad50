using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Wire;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Masking;

/// <summary>
/// How many different sums a masked audit has asked for. Each is one more set of equations about the pooled rows. A
/// repeat is free, however the sums are grouped into questions, and no restart renews the count.
/// </summary>
internal sealed class SumBudget(IStore store, string folder, int most) : IDisposable
{
    private readonly SemaphoreSlim gate = new(1);
    private HashSet<UInt128>? spent;

    /// <summary>Records the sums before their reply exists, or refuses them all.</summary>
    public async Task SpendAsync(IEnumerable<object> subjects, CancellationToken token)
    {
        UInt128[] digests =
        [
            .. subjects.Select(subject =>
                BinaryPrimitives.ReadUInt128LittleEndian(SHA256.HashData(ShardWire.WriteReply(subject)))),
        ];
        await gate.WaitAsync(token);
        try
        {
            spent ??= [.. (await store.ReadRecordsAsync<Spent>(folder, token)).SelectMany(record => record.Read())];
            UInt128[] fresh = [.. digests.Distinct().Where(digest => !spent.Contains(digest))];
            if (spent.Count + fresh.Length > most)
            {
                throw new SiteRefusalException(
                    Rules.MaxMaskedSums,
                    $"one audit may ask for at most {Wording.Count(most, "sum")}. Use fewer budgets, directions or safeguards.");
            }

            if (fresh.Length > 0)
            {
                await store.WriteRecordAsync(
                    $"{folder}{fresh[0]:x32}", new Spent(MemoryMarshal.AsBytes(fresh.AsSpan()).ToArray()), token);
                spent.UnionWith(fresh);
            }
        }
        finally
        {
            gate.Release();
        }
    }

    public void Dispose() => gate.Dispose();

    private sealed record Spent(byte[] Digests)
    {
        public UInt128[] Read() => MemoryMarshal.Cast<byte, UInt128>(Digests).ToArray();
    }
}
