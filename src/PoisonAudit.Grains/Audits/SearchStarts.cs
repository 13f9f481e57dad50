using System.Text.Json;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Wire;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Replications;
using PoisonAudit.Grains.Shards;

namespace PoisonAudit.Grains.Audits;

/// <summary>The starts of an audit's search as replications. Each worker fits the reference for itself, once.</summary>
internal sealed class SearchStarts(ShardTree tree) : IReplicationKind
{
    public const string Kind = "search_start";

    /// <summary>Runs starts on replication grains, against the sample planted under the key.</summary>
    public static StartRunner Over(SweepRunner sweeps, JobRun run, string key, Spec spec)
    {
        string specJson = JsonSerializer.Serialize(spec, ResultJson.Default.Spec);
        return async (reference, starts) =>
        {
            var setup = new Setup(key, specJson, reference.Fitter.Scoring.Cap, reference.Estimate);
            var sweep = new Sweep(Kind, Write(setup), Array.ConvertAll(starts, Write));
            return await sweeps.RunAsync(
                run, sweep, bytes => ShardWire.Read<Found>(bytes), stage: null, reference.Fitter.Cancellation);
        };
    }

    public async Task<Replicate> PrepareAsync(string setup, CancellationToken token)
    {
        var (key, spec, cap, estimate) = Read<Setup>(setup);
        var reference = await Reference.FitAsync(
            await tree.NearestAsync(key, token), JsonSerializer.Deserialize(spec, ResultJson.Default.Spec)!, [], token);
        reference = reference.Fitter.Scoring.Cap == cap ? reference : await reference.WithCapAsync(cap);
        if (Math.Abs(reference.Estimate - estimate) > 1e-9 * (Math.Abs(estimate) + reference.Effect.StandardError))
        {
            throw new InvalidOperationException("A worker's reference fit differs from the audit's.");
        }

        return async (input, stop) => ShardWire.WriteReply(
            await Read<SearchStart>(input).RunAsync(
                reference.With(reference.Fitter with { Cancellation = stop })));
    }

    private static string Write<T>(T value) => JsonSerializer.Serialize(value, ShardWire.Options);

    private static T Read<T>(string json) => JsonSerializer.Deserialize<T>(json, ShardWire.Options)!;

    private sealed record Setup(string Key, string Spec, double Cap, double Estimate);
}
