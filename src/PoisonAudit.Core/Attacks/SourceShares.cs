using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Attacks;

/// <summary>Who would supply an attack.</summary>
internal static class SourceShares
{
    /// <summary>By source column, outermost first. A label that a site withholds is not listed.</summary>
    public static IEnumerable<SourceShare> Of(Attack attack, Reference reference)
    {
        string[] columns = reference.Summary.Sources;
        double divisor = Divisor(attack, reference);
        return Enumerable.Range(0, columns.Length).Reverse().SelectMany(column => attack.Records
            .Where(record => record.Candidate.Sources[column] is not null)
            .GroupBy(record => record.Candidate.Sources[column]!, record => record.Gain)
            .Select(gains => Share(columns[column], gains))
            .OrderByDescending(share => share.Records)
            .ThenBy(share => share.Source, StringComparer.Ordinal));

        SourceShare Share(string level, IGrouping<string, double> gains)
        {
            int records = gains.Count();
            double share = (double)records / attack.Records.Length, gain = gains.Sum();
            return new(attack.Analysis, level, SourceLabel.Display(gains.Key), records, share, gain)
            {
                Movement = divisor > 0 ? gain / divisor : null,
            };
        }
    }

    /// <summary>What turns the attack's gains into movement. A ratio's exact one may not be positive.</summary>
    private static double Divisor(Attack attack, Reference reference) =>
        attack.Analysis == Analysis.Exact && !reference.Fitter.IsPlainMean
            ? reference.Fit.Totals.Denominator + attack.Records.Sum(record => record.Denominator)
            : Ranking.Divisor(reference, attack.Records.Length);
}
