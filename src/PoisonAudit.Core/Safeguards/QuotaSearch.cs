using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Safeguards;

/// <summary>
/// The largest capacity at one level under which no feasible set, of any size, reaches the threshold. The level's
/// overrides and all other capacities stay as they are. A certified quota certifies every smaller one, so we bisect.
/// </summary>
internal sealed class QuotaSearch(AuditContext audit, string column)
{
    private readonly Direction direction = audit.Toward;

    public async Task<QuotaResult> RunAsync()
    {
        var best = new QuotaResult { Level = column, Direction = direction };
        for (int low = 0, high = int.MaxValue; high - low > 1;)
        {
            int capacity = high == int.MaxValue ? (int)Math.Clamp(2L * low, 1, int.MaxValue - 1) : low + ((high - low) / 2);
            var limits = With(capacity);
            var certifier = Certifier.OfEstimate(new ProofBasis(audit.Reference, limits), direction);
            if (!await certifier.CertifiesAsync(int.MaxValue, audit.Distance(direction, Decision.Threshold)))
            {
                high = capacity;
                continue;
            }

            // When the whole network cannot fill one quota, the quota has stopped binding.
            var query = new TopQuery(audit.Reference.DirectGains(direction), limits, int.MaxValue);
            int records = (await audit.Reference.TopAsync(query))[0].Count;
            if (records < capacity)
            {
                return best with { Capacity = Math.Max(1, records), Records = records, Unlimited = true };
            }

            (low, best) = (capacity, best with { Capacity = capacity, Records = records });
        }

        return best;
    }

    private Limits With(int capacity) => audit.Limits with
    {
        Quotas = Array.ConvertAll(audit.Limits.Quotas, quota =>
            quota.Level.Column == column ? quota with { Level = quota.Level with { Capacity = capacity } } : quota),
    };
}
