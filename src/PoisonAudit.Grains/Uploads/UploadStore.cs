using System.Buffers;
using System.Security.Cryptography;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Uploads;

/// <summary>An uploaded file. Its name appears in messages, and is never used as a path.</summary>
internal sealed record Upload(string Id, string Name, string Owner, DateTimeOffset Created) : IStatesFormat
{
    public string Project { get; init; } = ProjectNames.Default;

    public long Bytes { get; init; }

    /// <summary>Absent until the last byte is stored.</summary>
    public string? Sha256 { get; init; }

    public int Format() => ProjectNames.FormatOf(Project);
}

/// <summary>Uploaded files, stored in parts so that receiving one takes little memory.</summary>
internal sealed class UploadStore(IStore store)
{
    private const int PartBytes = 4 << 20;

    public async Task<Upload> AddAsync(
        string name, string owner, string project, Stream content, CancellationToken token)
    {
        // The record goes first, so the parts of an upload cut short by a crash can be listed and deleted.
        var upload = new Upload(Guid.CreateVersion7().ToString("N"), name, owner, DateTimeOffset.UtcNow)
        {
            Project = project,
        };
        string key = RecordKey(upload.Id);
        await store.WriteRecordAsync(key, upload, token);
        try
        {
            var begun = await store.ReadAsync(key, token) ?? throw Deleted();
            upload = await WritePartsAsync(upload, content, token);
            await store.TryWriteAsync(key, StoredFormat.Write(upload), begun.Version, token);
            return await FindAsync(upload.Id, token) is { Sha256: not null } ? upload : throw Deleted();
        }
        catch
        {
            await EraseAsync(upload.Id, CancellationToken.None);
            throw;
        }

        static RefusedException Deleted() =>
            new(Refusal.Conflict, "The upload was deleted while it arrived. Send it again.");
    }

    public async Task<Upload?> FindAsync(string id, CancellationToken token) =>
        Guid.TryParseExact(id, "N", out _) ? await store.ReadRecordAsync<Upload>(RecordKey(id), token) : null;

    /// <summary>The whole upload that a request names. Any other id is bad input, as is another project's.</summary>
    public async Task<Upload> RequireAsync(string id, string project, CancellationToken token) =>
        await FindAsync(id, token) is { Sha256: not null } upload && upload.Project == project
            ? upload
            : throw new InputException(
                $"There is no complete upload with id '{id}'. Send the file to POST /v1/uploads and give the id that "
                + "it returns.");

    public async Task<IReadOnlyList<Upload>> ListAsync(string project, CancellationToken token) =>
        [.. (await store.ReadRecordsAsync<Upload>("uploads/", token)).Where(upload => upload.Project == project)];

    /// <summary>Reads and checks an uploaded table, and an uploaded catalog if there is one.</summary>
    public async Task<CheckedSample> ReadSampleAsync(
        Spec spec, string project, string data, string? catalog, CancellationToken token)
    {
        var table = await TableAsync(data, project, (stream, name) => TableReader.Read(stream, name, spec, token), token);
        return SampleCheck.Run(table, catalog is null ? null : await ReadCatalogAsync(spec, project, catalog, token), spec);
    }

    public Task<Table> ReadCatalogAsync(Spec spec, string project, string id, CancellationToken token) =>
        TableAsync(id, project, (stream, name) => TableReader.ReadCatalog(stream, name, spec, token), token);

    /// <summary>The upload's content, checked against its digest.</summary>
    public async Task<byte[]> ReadAsync(Upload upload, CancellationToken token)
    {
        var content = new byte[upload.Bytes];
        for (long at = 0; at < content.Length; at += PartBytes)
        {
            var part = await store.ReadAsync(PartKey(upload.Id, at), token);
            if (part is null || !part.Bytes.AsSpan().TryCopyTo(content.AsSpan((int)at)))
            {
                break;
            }
        }

        return Convert.ToHexStringLower(SHA256.HashData(content)) == upload.Sha256
            ? content
            : throw StoredFormat.Damaged(RecordKey(upload.Id));
    }

    /// <summary>Marks it incomplete first, so that nothing takes what is left of it for the whole.</summary>
    public async Task DeleteAsync(Upload upload, CancellationToken token)
    {
        await store.WriteRecordAsync(RecordKey(upload.Id), upload with { Sha256 = null }, token);
        await EraseAsync(upload.Id, token);
    }

    private async Task EraseAsync(string id, CancellationToken token)
    {
        await store.DeleteAllAsync(PartsPrefix(id), token);
        await store.DeleteAsync(RecordKey(id), null, token);
    }

    private async Task<Upload> WritePartsAsync(Upload upload, Stream content, CancellationToken token)
    {
        using var digest = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        using var rented = MemoryPool<byte>.Shared.Rent(PartBytes);
        var buffer = rented.Memory[..PartBytes];
        long bytes = 0;
        while (await content.ReadAtLeastAsync(buffer, PartBytes, throwOnEndOfStream: false, token) is > 0 and int read)
        {
            digest.AppendData(buffer.Span[..read]);
            await store.WriteAsync(PartKey(upload.Id, bytes), buffer[..read].ToArray(), token);
            bytes += read;
        }

        return upload with { Bytes = bytes, Sha256 = Convert.ToHexStringLower(digest.GetHashAndReset()) };
    }

    private static string RecordKey(string id) => $"uploads/{StoreKey.Segment(id)}";

    private static string PartsPrefix(string id) => $"upload-parts/{StoreKey.Segment(id)}/";

    private static string PartKey(string id, long offset) => $"{PartsPrefix(id)}{offset / PartBytes:d6}";

    private async Task<Table> TableAsync(string id, string project, Func<Stream, string, Table> read, CancellationToken token)
    {
        var upload = await RequireAsync(id, project, token);
        byte[] content = await ReadAsync(upload, token);
        using var stream = new MemoryStream(content, 0, content.Length, writable: false, publiclyVisible: true);
        return read(stream, upload.Name);
    }
}
