using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;
using PoisonAudit.Site.Totals;

namespace PoisonAudit.Server.Federation.Masked;

/// <summary>The sites of a masked audit, which can only be asked all together.</summary>
internal sealed class MaskedSites(Spec spec, SiteLine[] lines, Offer[] offers)
{
    public Roster Roster { get; } = new([.. offers.Select((offer, seat) => Member.Of(Seat.Of(spec, seat), offer))]);

    /// <summary>The strictest site's.</summary>
    public int SmallestGroup => offers.Max(offer => offer.Masking!.MinNetworkCell);

    /// <summary>No one site can be blamed, since no one reply can be read.</summary>
    public static JobFailedException Senseless() => new(
        "The sites' masked replies do not add up to sound totals, so there is no result. A site sent a damaged or false "
        + "reply, or got another question than its peers. Their ledgers show what each was asked and sent.");

    /// <summary>Gives every site the roster, and returns the sizes of the network's sources in the sites' order.</summary>
    public async Task<SourceSize[]> JoinAsync(CancellationToken token)
    {
        var roster = RawJson.Of(Roster);
        var sizes = await Task.WhenAll(lines.Select((line, seat) =>
            line.AskAsync<SourceSize[]>(Steps.Join, roster, offers[seat].Edition, own => AreSound(own, seat), token)));
        return [.. sizes.SelectMany(own => own)];
    }

    public async Task<T> TotalAsync<T>(TotalQuestion<T> question, CancellationToken token)
    {
        if (!question.FitsInAMessage())
        {
            throw new InputException(
                $"A masked reply would exceed the {Exchange.MaxMessageBytes >> 20} MiB that a site sends. "
                + "Use fewer features or categories, or fewer budgets.");
        }

        var body = RawJson.Of<TotalQuestion>(question);
        long length = Masks.ReplyBytes(question.CountWords(), question.WordBytes);
        byte[][] replies = await Task.WhenAll(lines.Select((line, seat) =>
            line.AskAsync<byte[]>(Steps.Total, body, offers[seat].Edition, reply => reply.Length == length, token)));
        try
        {
            return question.Read(Masks.Total(replies, question.WordBytes) ?? throw Senseless());
        }
        catch (OverflowException)
        {
            throw Senseless();
        }
    }

    private bool AreSound(SourceSize[] sizes, int index)
    {
        var (seat, levels) = (Seat.Of(spec, index), spec.SourceLevels());
        string pseudonyms = SourceLabel.Join(seat.Name, "");
        return spec.Catalog.Kind != CatalogKind.Synthetic || levels.Count == 0
            ? sizes is []
            : sizes.Length > 0 && sizes.All(size => size is { Rows: > 0 } && size.Labels.Length == levels.Count
                && size.Labels.Index().All(label => SiteLevels.IsShared(spec, levels[label.Index].Column)
                    ? label.Item == offers[index].Labels[label.Index][0]
                    : label.Item?.StartsWith(pseudonyms, StringComparison.Ordinal) == true));
    }
}
