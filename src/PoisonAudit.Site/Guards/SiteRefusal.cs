using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>A reason to refuse, in two parts.</summary>
/// <param name="Rule">One of <see cref="Rules"/>.</param>
/// <param name="Message">For the coordinator. It may quote the spec and the policy, and never the data.</param>
/// <param name="Detail">For the site's own log. It may quote the data.</param>
internal sealed record Breach(string Rule, string Message, string Detail = "");

/// <summary>The site will not answer a question.</summary>
internal sealed class SiteRefusalException(params IReadOnlyList<Breach> breaches) : Exception(breaches[0].Message)
{
    public SiteRefusalException(string rule, string message)
        : this(new Breach(rule, message))
    {
    }

    public IReadOnlyList<Breach> Breaches => breaches;

    /// <summary>Each message once, since how many cells break a rule is itself data.</summary>
    public Objection[] Objections =>
        [.. breaches.Select(breach => new Objection(breach.Rule, breach.Message)).Distinct()];

    public static void ThrowIfAny(IReadOnlyList<Breach> breaches)
    {
        if (breaches.Count > 0)
        {
            throw new SiteRefusalException(breaches);
        }
    }
}
