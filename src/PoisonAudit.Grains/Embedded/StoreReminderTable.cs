using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Embedded;

/// <summary>Durable reminders in the embedded store. Orleans ships none for SQLite.</summary>
internal sealed class StoreReminderTable(IStore store) : IReminderTable
{
    private const string Root = "reminders/";

    public Task StartAsync(CancellationToken cancellationToken = default) => Task.CompletedTask;

    public async Task<ReminderTableData> ReadRows(GrainId grainId) => new(await ReadAllAsync(Prefix(grainId)));

    /// <summary>The range is (begin, end] on a ring: it wraps unless begin is below end.</summary>
    public async Task<ReminderTableData> ReadRows(uint begin, uint end) =>
        new((await ReadAllAsync(Root)).Where(entry => entry.GrainId.GetUniformHashCode() is var hash
            && (begin < end ? hash > begin && hash <= end : hash > begin || hash <= end)));

    public async Task<ReminderEntry?> ReadRow(GrainId grainId, string reminderName) =>
        (await store.ReadRecordAsync<Row>(Key(grainId, reminderName), CancellationToken.None))?.ToEntry();

    public async Task<string?> UpsertRow(ReminderEntry entry)
    {
        var row = new Row($"{entry.GrainId}", entry.ReminderName, entry.StartAt, entry.Period, $"{Guid.NewGuid():N}");
        await store.WriteRecordAsync(Key(entry.GrainId, entry.ReminderName), row, CancellationToken.None);
        return row.Tag;
    }

    public async Task<bool> RemoveRow(GrainId grainId, string reminderName, string eTag)
    {
        string key = Key(grainId, reminderName);
        return await store.ReadAsync(key, CancellationToken.None) is { } stored
            && StoredFormat.Read<Row>(stored.Bytes, key).Tag == eTag
            && await store.DeleteAsync(key, stored.Version, CancellationToken.None);
    }

    public Task TestOnlyClearTable() => store.DeleteAllAsync(Root, CancellationToken.None);

    private static string Prefix(GrainId grain) => $"{Root}{StoreKey.Segment($"{grain}")}/";

    private static string Key(GrainId grain, string name) => Prefix(grain) + StoreKey.Segment(name);

    private async Task<IEnumerable<ReminderEntry>> ReadAllAsync(string prefix) =>
        (await store.ReadRecordsAsync<Row>(prefix, CancellationToken.None)).Select(row => row.ToEntry());

    private sealed record Row(string Grain, string Name, DateTime Start, TimeSpan Period, string Tag)
    {
        public ReminderEntry ToEntry() =>
            new() { GrainId = GrainId.Parse(Grain), ReminderName = Name, StartAt = Start, Period = Period, ETag = Tag };
    }
}
