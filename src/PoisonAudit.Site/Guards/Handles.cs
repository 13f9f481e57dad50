using System.Security.Cryptography;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// Gain lists without identity: a candidate leaves as its place in the list, and the real lists stay here.
/// </summary>
internal sealed class Handles(IStore store, string folder, Seat seat)
{
    private readonly bool[] shared =
        [.. seat.Spec.SourceLevels().Select(level => SiteLevels.IsShared(seat.Spec, level.Column))];

    /// <summary>
    /// The capacities of the levels inside the site have been applied, so their labels are not needed.
    /// </summary>
    public async Task<Ranked[]> ConcealAsync(Ranked[] list, Preprocessing preprocessing, CancellationToken token)
    {
        byte[] stored = StoredFormat.Write(list);
        await store.WriteAsync(folder + Convert.ToHexStringLower(SHA256.HashData(stored)), stored, token);
        long first = First(preprocessing);
        return [.. list.Select((record, place) => record with
        {
            Candidate = new Candidate(
                first + place,
                Seat.ProfileOfHandle(first + place),
                [.. record.Candidate.Sources.Select((label, level) => shared[level] ? label : null)]),
        })];
    }

    /// <summary>
    /// The attacks with their real candidates. Each was drawn from one list, which its gains identify.
    /// </summary>
    public async Task<RecordsRequest> ResolveAsync(RecordsRequest request, CancellationToken token)
    {
        var lists = await store.ReadRecordsAsync<Ranked[]>(folder, token);
        long first = First(request.Preprocessing);
        return request with { Attacks = Array.ConvertAll(request.Attacks, Resolve) };

        Attack Resolve(Attack attack)
        {
            var source = lists.FirstOrDefault(list => attack.Records.All(record =>
                record.Candidate.Id - first is var place && place >= 0 && place < list.Length
                    && list[place].Recentred(attack.ScannedAround).Gain == record.Gain));
            return attack with
            {
                Records = Array.ConvertAll(
                    attack.Records,
                    record =>
                        record with
                        {
                            Candidate =
                            (source ?? throw RequestCheck.Malformed())[record.Candidate.Id - first].Candidate
                        }),
            };
        }
    }

    private long First(Preprocessing preprocessing) => (long)seat.FirstRow * Catalog.Alternatives(preprocessing);
}
