using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core.Attacks;

/// <summary>Who would supply an attack.</summary>
internal static class SourceShares
{
    /// <summary>By source column, outermost first. A label that a site withholds is not listed.</summary>
    public static IEnumerable<SourceShare> Of(Attack attack, string[] columns) =>
        Enumerable.Range(0, columns.Length).Reverse().SelectMany(column => attack.Records
            .Where(record => record.Candidate.Sources[column] is not null)
            .GroupBy(record => record.Candidate.Sources[column]!, record => record.Gain)
            .Select(gains => new SourceShare(
                attack.Analysis,
                columns[column],
                SourceLabel.Display(gains.Key),
                gains.Count(),
                (double)gains.Count() / attack.Records.Length,
                gains.Sum()))
            .OrderByDescending(share => share.Records)
            .ThenBy(share => share.Source, StringComparer.Ordinal));
}
