using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Wire;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Monitoring;

/// <summary>Some holder grains as one shard. After any failure its owner must release it and start another.</summary>
internal sealed class Holders(Func<int, IHolderGrain> grainAt, Holding holding, Parcels parcels) : IShard
{
    /// <summary>
    /// Sources take places in the order of their first records, so the log alone decides each one's grain.
    /// </summary>
    private readonly Dictionary<string, int> placeOf = [];
    private readonly List<(IHolderGrain Grain, int Rows)> places = [];

    /// <summary>Hands out records by their label in a source column, to at most so many grains.</summary>
    public Task HoldAsync(RecordSet records, int? column, int mostGrains, CancellationToken token)
    {
        return Task.WhenAll([.. records.GroupBy(PlaceOf).Select(part => SendAsync(part.Key, part.Records))]);

        int PlaceOf(int row)
        {
            string label = column is { } index ? records.Sources[index].Format(row) : "";
            placeOf.TryAdd(label, placeOf.Count % mostGrains);
            if (placeOf[label] == places.Count)
            {
                places.Add((grainAt(places.Count), 0));
            }

            return placeOf[label];
        }

        Task SendAsync(int place, RecordSet part)
        {
            var (grain, held) = places[place];
            places[place] = (grain, held + part.Count);
            return parcels.LendAsync(
                RecordBytes.Write(part), holding.Folder, parcel => grain.HoldAsync(holding, held, parcel), token);
        }
    }

    public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        var bySource = request as SourceGainsRequest;
        byte[] bytes = bySource is null ? ShardWire.WriteRequest(request) : ShardWire.WriteReply(bySource);
        return request.Merge(await parcels.LendAsync(bytes, holding.Folder, AskAllAsync, cancellation));

        Task<TReply[]> AskAllAsync(Parcel question) => Task.WhenAll(places.Select(async place =>
            ShardWire.Read<TReply>(await LongCalls.AwaitAsync(
                place.Grain,
                call => place.Grain.AskAsync(call, place.Rows, bySource is not null, question),
                parcels,
                cancellation))));
    }

    public void Release() => places.ForEach(place => place.Grain.ReleaseAsync().Ignore());
}
