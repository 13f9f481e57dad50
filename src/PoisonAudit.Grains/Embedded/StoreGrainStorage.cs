using Orleans.Serialization.Serializers;
using Orleans.Storage;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Embedded;

/// <summary>Grain state in the embedded store, with the ETag rules of Orleans's own providers.</summary>
internal sealed class StoreGrainStorage(IStore store, IActivatorProvider activators) : IGrainStorage
{
    public async Task ReadStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState)
    {
        string key = Key(stateName, grainId);
        var stored = await store.ReadAsync(key, CancellationToken.None);
        grainState.State = stored is null ? activators.GetActivator<T>().Create() : StoredFormat.Read<T>(stored.Bytes, key);
        (grainState.ETag, grainState.RecordExists) = (stored?.Version, stored is not null);
    }

    public async Task WriteStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState)
    {
        string key = Key(stateName, grainId);
        byte[] bytes = StoredFormat.Write(grainState.State);
        grainState.ETag = await store.TryWriteAsync(key, bytes, grainState.ETag, CancellationToken.None)
            ?? throw Stale(key);
        grainState.RecordExists = true;
    }

    public async Task ClearStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState)
    {
        string key = Key(stateName, grainId);
        if (grainState.ETag is not null && !await store.DeleteAsync(key, grainState.ETag, CancellationToken.None))
        {
            throw Stale(key);
        }

        grainState.State = activators.GetActivator<T>().Create();
        (grainState.ETag, grainState.RecordExists) = (null, false);
    }

    private static string Key(string stateName, GrainId grain) =>
        $"grains/{StoreKey.Segment($"{grain.Type}")}/{StoreKey.Segment($"{grain.Key}")}/{StoreKey.Segment(stateName)}";

    private static InconsistentStateException Stale(string key) => new($"'{key}' changed since this activation read it.");
}

/// <summary>Gives grain state in Azure blobs the same form as in the embedded store.</summary>
internal sealed class StoredFormatSerializer : IGrainStorageSerializer
{
    public BinaryData Serialize<T>(T? input) => new(StoredFormat.Write(input));

    public T Deserialize<T>(BinaryData input) => StoredFormat.Read<T>(input, typeof(T).Name);
}
