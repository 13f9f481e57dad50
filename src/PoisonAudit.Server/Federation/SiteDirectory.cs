using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Server.Access;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation;

/// <summary>A site with a valid token.</summary>
/// <param name="Name">Its name in <c>data.sites</c>.</param>
/// <param name="Connected">Whether it has called in the last few seconds.</param>
internal sealed record InvitedSite(string Name, bool Connected);

internal sealed record SiteList(IReadOnlyList<InvitedSite> Sites);

/// <summary>The sites of a project, which are the scopes of its valid site tokens.</summary>
internal sealed class SiteDirectory(TokenStore tokens, IGrainFactory grains)
{
    public async Task<SiteList> ListAsync(string project, CancellationToken token) =>
        new(await Task.WhenAll((await NamesAsync(project, token)).Select(async name =>
            new InvitedSite(name, await grains.SiteLink(project, name).IsConnectedAsync()))));

    /// <summary>Refuses a federated spec that could never run, before it becomes a job.</summary>
    public async Task CheckAsync(Spec spec, string project, CancellationToken token)
    {
        string[] invited = await NamesAsync(project, token);
        InputException.ThrowIfAny(
        [
            .. SiteLevels.Problems(spec),
            .. spec.Data.Sites!.ExceptBy(invited.Select(Spelling.Fold), Spelling.Fold).Select(site =>
                $"data.sites: {Wording.Quote(site)} has no valid token. An administrator gives it one with "
                + $"`poisonaudit site invite`.{Wording.Suggestion(site, invited)}"),
        ]);
    }

    private async Task<string[]> NamesAsync(string project, CancellationToken token) =>
    [
        .. (await tokens.ListAsync(project, token)).Where(issued => issued.Role == Role.Site && issued.IsValid())
            .Select(issued => issued.Scope!)
            .DistinctBy(Spelling.Fold)
            .Order(StringComparer.Ordinal),
    ];
}
