using System.Text.Json;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries;

/// <summary>A registry to create.</summary>
/// <param name="Name">Letters, digits, hyphens and underscores.</param>
/// <param name="Spec">The spec: an object, or YAML in a string. Its paths are never opened.</param>
/// <param name="Data">The id of the reference sample's upload, which may be deleted afterwards.</param>
/// <param name="Catalog">For a file catalog, the id of the candidates' upload.</param>
/// <param name="Ranges">The lowest and highest value that a batch may hold, for some numeric covariates.</param>
internal sealed record RegistryRequest(
    string Name, JsonElement Spec, string Data, string? Catalog = null, Dictionary<string, double[]>? Ranges = null);

internal sealed class RegistryCreation(IGrainFactory grains, IStore store, UploadStore uploads)
{
    /// <summary>Checks and fits the reference sample, and only then creates the registry.</summary>
    /// <returns>What the check dropped or assumed.</returns>
    public async Task<IReadOnlyList<string>> CreateAsync(
        RegistryRequest request, string text, string project, string owner, string requestId, CancellationToken token)
    {
        // The same key with another request is no repeat, and so finds the name taken.
        requestId = StoreKey.Digest(
            [requestId, text, request.Data, request.Catalog ?? "", .. (request.Ranges ?? []).Select(Spelt)]);
        string name = RegistryKeys.FullName(project, request.Name);
        var registry = grains.Registry(name);
        var log = new RegistryLog(store, name);
        if (await log.ReadAsync(1, token) is { } first)
        {
            return first.Version!.Request == requestId ? [] : throw RegistryGrain.Taken(name);
        }

        var spec = SpecReader.Parse(text, "spec");
        if (spec.Data.Sites is not null)
        {
            throw new InputException(
                "data.sites: a registry keeps its records on the server. Give its reference sample as data.file.");
        }

        var sample = await uploads.ReadSampleAsync(spec, project, request.Data, request.Catalog, token);
        var version = RegistryVersion.Of(sample, request.Ranges ?? []);
        await Assessment.OpenAsync(version, token);
        await registry.CreateAsync(StoredFormat.Write(await log.SaveAsync(version, 1, owner, requestId, token)));
        return sample.Warnings;
    }

    private static string Spelt(KeyValuePair<string, double[]> range) =>
        $"{range.Key}={string.Join(',', (range.Value ?? []).Select(Spelling.Of))}";
}
