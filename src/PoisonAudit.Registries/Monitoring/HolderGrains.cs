using Orleans.Concurrency;
using Orleans.Placement;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Wire;
using PoisonAudit.Grains;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Monitoring;

/// <summary>
/// Holds some appended records in memory, and answers sums over them. The log is their durable copy. A grain that has
/// lost any throws <see cref="RecordsLostException"/>, and never answers for a part.
/// </summary>
internal interface IHolderGrain : ILongCallGrain
{
    /// <summary>Adds records, in <see cref="RecordBytes"/> form, to the number that it should already hold.</summary>
    /// <returns>The number that it now holds.</returns>
    Task<int> HoldAsync(Holding holding, int held, Parcel records);

    /// <summary>
    /// Answers a <see cref="SourceGainsRequest"/>, or else any of <see cref="ShardWire.Kinds"/>, as a long call.
    /// </summary>
    Task<Parcel?> AskAsync(Guid call, int held, bool bySource, Parcel request);

    [OneWay]
    Task ReleaseAsync();
}

/// <summary>Merges its contributors' sums, or holds the site's records when there is no inner level.</summary>
internal interface IRegistrySiteGrain : IHolderGrain;

/// <summary>Holds the records of one contributor, or of several when there are many.</summary>
internal interface IRegistryContributorGrain : IHolderGrain;

/// <summary>How a holder keeps its records.</summary>
/// <param name="Folder">The store prefix for parcels.</param>
/// <param name="SplitBy">The index of the source column by which it hands them to contributor grains, if it does.</param>
[GenerateSerializer, Immutable]
internal sealed record Holding(string Folder, int? SplitBy);

[GenerateSerializer]
internal sealed class RecordsLostException() : Exception("A grain no longer holds its appended records.");

internal sealed class RegistrySiteGrain(IGrainFactory grains, Parcels parcels, ClusterSettings settings)
    : HolderGrain(grains, parcels, settings), IRegistrySiteGrain;

internal sealed class RegistryContributorGrain(IGrainFactory grains, Parcels parcels, ClusterSettings settings)
    : HolderGrain(grains, parcels, settings), IRegistryContributorGrain;

[Reentrant]
[RandomPlacement]
internal abstract class HolderGrain(IGrainFactory grains, Parcels parcels, ClusterSettings settings) : Grain, IHolderGrain
{
    private const int ContributorGrains = 4;

    private readonly LongCalls calls = new(parcels, settings);
    private readonly List<RecordSet> sets = [];
    private Holders? children;
    private IShard? shard;
    private string folder = "";
    private int rows;

    public async Task<int> HoldAsync(Holding holding, int held, Parcel records)
    {
        var added = RecordBytes.Read(await parcels.OpenAsync(records, CancellationToken.None));
        Require(held);
        (folder, rows) = (holding.Folder, rows + added.Count);
        if (holding.SplitBy is { } column)
        {
            string key = this.GetPrimaryKeyString();
            children ??= new Holders(
                index => grains.GetGrain<IRegistryContributorGrain>($"{key}/{index}"),
                holding with { SplitBy = null },
                parcels);
            shard = children;
            await children.HoldAsync(added, column, ContributorGrains, CancellationToken.None);
        }
        else
        {
            sets.Add(added);
            shard = null;
        }

        return rows;
    }

    public Task<Parcel?> AskAsync(Guid call, int held, bool bySource, Parcel request)
    {
        Require(held);
        shard ??= Join();
        var own = shard;
        return calls.JoinAsync(call, folder, async stop =>
        {
            byte[] bytes = await parcels.OpenAsync(request, stop);
            var question = bySource ? ShardWire.Read<SourceGainsRequest>(bytes) : ShardWire.ReadRequest(bytes);
            return await question.AskForBytesAsync(own, stop);
        });
    }

    public Task ReleaseAsync()
    {
        DeactivateOnIdle();
        children?.Release();
        return calls.AbandonAllAsync();
    }

    public Task AbandonAsync(Guid call) => calls.AbandonAsync(call);

    /// <summary>One set in row order, so that no sum depends on how the records arrived.</summary>
    private MemoryShard Join()
    {
        var all = RecordSets.Concat(sets);
        sets.Clear();
        sets.Add(all);
        return new MemoryShard(new Sample(all, null, new Coding("", "")));
    }

    private void Require(int held)
    {
        if (held != rows)
        {
            throw new RecordsLostException();
        }
    }
}
