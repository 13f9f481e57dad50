using Orleans.Storage;

namespace PoisonAudit.Server.Storage;

/// <summary>
/// The ADO.NET provider files a key that reads as a hexadecimal number under that number, so registries named a1, A1
/// and 0a1 would share their state. This gives it keys that it can only take for text.
/// </summary>
internal sealed class TextKeyedStorage(IGrainStorage inner) : IGrainStorage
{
    public Task ReadStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) =>
        inner.ReadStateAsync(stateName, AsText(grainId), grainState);

    public Task WriteStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) =>
        inner.WriteStateAsync(stateName, AsText(grainId), grainState);

    public Task ClearStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) =>
        inner.ClearStateAsync(stateName, AsText(grainId), grainState);

    private static GrainId AsText(GrainId grain) => GrainId.Create(grain.Type, $"{grain.Type}/{grain.Key}");
}
