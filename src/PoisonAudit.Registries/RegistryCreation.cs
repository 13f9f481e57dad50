using System.Text.Json;
using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Registries.Corrections;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries;

/// <summary>A registry to create.</summary>
/// <param name="Name">Letters, digits, hyphens and underscores.</param>
/// <param name="Spec">The spec: an object, or YAML in a string. Its paths are never opened.</param>
/// <param name="Data">The id of the reference sample's upload, which may be deleted afterwards.</param>
/// <param name="Catalog">For a file catalog, the id of the candidates' upload.</param>
/// <param name="Ranges">The lowest and highest value that a batch may hold, for some numeric covariates.</param>
/// <param name="Gate">Whether to hold unusual rows for review, and certify the margin against all the others.</param>
internal sealed record RegistryRequest(
    string Name, JsonElement Spec, string Data, string? Catalog = null, Dictionary<string, double[]>? Ranges = null,
    bool Gate = false);

internal sealed class RegistryCreation(IGrainFactory grains, IStore store, UploadStore uploads)
{
    /// <summary>Checks and fits the reference sample, and only then creates the registry.</summary>
    /// <returns>What the check dropped or assumed.</returns>
    public async Task<IReadOnlyList<string>> CreateAsync(
        RegistryRequest request, string text, string project, string owner, string requestId, CancellationToken token)
    {
        // The same key with another request is no repeat, and so finds the name taken.
        string[] gate = request.Gate ? ["gate"] : [];
        requestId = StoreKey.Digest(
            [requestId, text, request.Data, request.Catalog ?? "", .. (request.Ranges ?? []).Select(Spelt), .. gate]);
        string name = RegistryKeys.FullName(project, request.Name);
        var registry = grains.Registry(name);
        var log = new RegistryLog(store, name);
        if (await Chore.ReadAsync(store, name, token) is { Erase: null })
        {
            await registry.ResumeAsync();
            throw Deletion.Unfinished();
        }

        if (await log.ReadAsync(1, token) is { } first)
        {
            return first.Version!.Request == requestId ? [] : throw RegistryKeys.Taken(name);
        }

        var spec = SpecReader.Parse(text, "spec");
        if (spec.Data.Sites is not null)
        {
            throw new InputException(
                "data.sites: a registry keeps its records on the server. Give its reference sample as data.file.");
        }

        if (spec.Catalog.Kind is CatalogKind.Removed or CatalogKind.Altered)
        {
            throw new InputException(
                $"catalog.kind: a registry watches appended records, and not {spec.Catalog.Kind.Key()} ones. Choose "
                + "another kind. For those, export the registry's rows and audit that file.");
        }

        var sample = await uploads.ReadSampleAsync(spec, project, request.Data, request.Catalog, token);
        var notes = spec.Data.Id is null
            ? null
            : new RowNotes { Ids = await IdsAsync(sample, await uploads.RequireAsync(request.Data, project, token), token) };
        var version = RegistryVersion.Of(sample, request.Ranges ?? []).Over(sample.Sample.Reference);
        await Vetting.RequireFitAsync(version, request.Gate, token);
        var resolved = JsonSerializer.SerializeToElement(version.Spec, ResultJson.Default.Spec);
        var entry = new VersionEntry(1, owner, requestId, resolved, version.Sample.Coding, new(version.Ranges), "")
        {
            Gated = request.Gate,
            FileSha256 = notes is null ? null : sample.Sha256,
        };
        await registry.CreateAsync(StoredFormat.Write(await log.SaveAsync(entry, version.Sample, notes, token)));
        return sample.Warnings;
    }

    private static string Spelt(KeyValuePair<string, double[]> range) =>
        $"{range.Key}={string.Join(',', (range.Value ?? []).Select(Spelling.Of))}";

    /// <summary>A checked sample does not keep them, since an audit needs none.</summary>
    private async Task<string[]> IdsAsync(CheckedSample sample, Upload upload, CancellationToken token)
    {
        using var file = new MemoryStream(await uploads.ReadAsync(upload, token));
        var findings = new Findings();
        var table = new TableCheck(TableReader.Read(file, upload.Name, sample.Spec, token), "data", findings);
        string[] ids = RecordIds.Read(table, sample.Spec.Data.Id!, sample.Sample.Reference.Rows);
        findings.ThrowIfAny();
        return ids;
    }
}
