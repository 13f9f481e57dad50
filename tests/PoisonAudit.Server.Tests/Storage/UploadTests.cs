using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Storage;

/// <summary>An upload that has lost a part must never pass for a complete one.</summary>
public sealed class UploadTests : IDisposable
{
    private readonly ScratchFolder folder = new();
    private readonly FaultyStore store = new();
    private readonly UploadStore uploads;

    public UploadTests() => (store.Inner, uploads) = (new SqliteStore(folder.Root), new UploadStore(store));

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    public void Dispose()
    {
        ((SqliteStore)store.Inner).Dispose();
        folder.Dispose();
    }

    [Fact]
    public async Task OneDeletedWhileItArrivesIsNotAcknowledged()
    {
        store.Once("upload-parts/", async write =>
        {
            await write();
            await uploads.DeleteAsync((await uploads.ListAsync("default", Token))[0], Token);
        });

        await Assert.ThrowsAsync<RefusedException>(AddAsync);

        Assert.Empty(await store.ListAsync("", Token).ToListAsync(Token));
    }

    [Fact]
    public async Task OneWhoseDeletionWasCutShortIsIncomplete()
    {
        var upload = await AddAsync();
        store.FailOnce("upload-parts/", written: true);

        await Assert.ThrowsAsync<StoreUnavailableException>(() => uploads.DeleteAsync(upload, Token));

        await Assert.ThrowsAsync<InputException>(() => uploads.RequireAsync(upload.Id, "default", Token));
    }

    [Fact]
    public async Task AWriteThatTheNetworkRepeatedStillCounts()
    {
        store.Meddle = async (_, write) =>
        {
            await write();
            await write();
        };

        var upload = await AddAsync();

        Assert.Equal(upload, await uploads.RequireAsync(upload.Id, "default", Token));
    }

    private Task<Upload> AddAsync() => uploads.AddAsync("a.csv", "owner", "default", new MemoryStream([1, 2, 3]), Token);
}
