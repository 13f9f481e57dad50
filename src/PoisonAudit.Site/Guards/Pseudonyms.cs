using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// A site's records as its grains hold them, so that no request can reach the labels of its contributors.
/// </summary>
internal static class Pseudonyms
{
    /// <summary>The sample with the seat's row numbers, and draws that no other site shares.</summary>
    public static Sample Seated(Sample sample, Seat seat)
    {
        var records = sample.Reference;
        if (records.Rows[^1] >= seat.Rows)
        {
            throw new SiteRefusalException(
                Rules.Data, $"with so many sites, each file may have {Wording.Number(seat.Rows - 1)} rows.");
        }

        return sample with
        {
            Reference = records with
            {
                Rows = Array.ConvertAll(records.Rows, row => seat.FirstRow + row),
                DrawKeys = seat.Spec.Catalog.Kind == CatalogKind.Synthetic
                    ? records.DrawKeys
                    : DrawKeys.For(records.Count, new TextColumn("site", new int[records.Count], [seat.Name])),
            },
        };
    }

    /// <summary>
    /// The sample with a pseudonym for each source inside the site, and the labels of its <see cref="Offer"/>.
    /// </summary>
    public static (Sample Sample, string[][] Labels) Apply(Sample sample, Seat seat)
    {
        var sources = Array.ConvertAll(sample.Reference.Sources, source =>
        {
            var used = TextColumn.Of(source.Name, source.Codes.Select(code => source.Labels[code]));
            return SiteLevels.IsShared(seat.Spec, source.Name)
                ? (Column: used, Offered: used.Labels)
                : Rename(used, seat);
        });
        var records = sample.Reference with { Sources = Array.ConvertAll(sources, source => source.Column) };
        return (sample with { Reference = records }, Array.ConvertAll(sources, source => source.Offered));
    }

    /// <summary>Clusters that are a level take its pseudonyms, by which the coordinator's twins name them.</summary>
    public static Sample InClusters(Sample sample, Seat seat) =>
        Array.Find(sample.Reference.Sources, source => source.Name == SiteLevels.ClusterLevel(seat.Spec)) is { } level
            ? sample with { Reference = sample.Reference with { Clusters = level } }
            : sample;

    /// <summary>
    /// A source that the spec overrides keeps that key as its innermost label, so its capacity still applies.
    /// </summary>
    private static (TextColumn Column, string[] Offered) Rename(TextColumn source, Seat seat)
    {
        string[][] keysByPolicy =
        [
            .. seat.Spec.AllCapacities().SelectMany(named => named.Capacities.Levels)
                .Where(level => level.Column == source.Name)
                .Select(level => level.Overrides?.Keys.ToArray() ?? []),
        ];
        var spellings = keysByPolicy.SelectMany(keys => keys).DistinctBy(Spelling.Fold).ToDictionary(Spelling.Fold);
        var folded = Array.ConvertAll(keysByPolicy, keys => keys.Select(Spelling.Fold).ToHashSet());
        return (
            source with { Labels = [.. source.Labels.Select(Pseudonym)] },
            [.. spellings.IntersectBy(source.Labels.SelectMany(Names), entry => entry.Key)
                .Select(entry => entry.Value)]);

        string Pseudonym(string label, int index)
        {
            string pseudonym = SourceLabel.Join(seat.Name, $"pseudonym {index + 1}");
            var matches = folded.Select(keys => Names(label).FirstOrDefault(keys.Contains)).OfType<string>().Distinct();
            return matches.ToList() switch
            {
                [] => pseudonym,
                [var key] => SourceLabel.Join(pseudonym, spellings[key]),
                _ => throw new SiteRefusalException(
                    Rules.Data,
                    $"the overrides of {Wording.Quote(source.Name)} name one source in two ways. "
                    + "Use one way in every policy."),
            };
        }

        // In the order in which overrides are looked up.
        static string[] Names(string label) =>
            [Spelling.Fold(SourceLabel.Display(label)), Spelling.Fold(SourceLabel.Inner(label))];
    }
}
