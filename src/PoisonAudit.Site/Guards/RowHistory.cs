using System.Numerics;
using System.Security.Cryptography;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// The rows of each version of the file that earlier audits summed over. A covariate that is missing in one row drops
/// that row, and the sums of the audits with and without it would differ by that record.
/// </summary>
internal sealed class RowHistory(IStore store, int minCell) : IDisposable
{
    private readonly SemaphoreSlim gate = new(1);

    /// <summary>Refuses rows that are nearly, but not exactly, those of an earlier audit.</summary>
    /// <param name="sample">The audit's rows.</param>
    /// <param name="releasing">Whether their sums are about to leave, so that they join the history.</param>
    /// <param name="token">Stops the wait.</param>
    public async Task CheckAsync(CheckedSample sample, bool releasing, CancellationToken token)
    {
        var records = sample.Sample.Reference;
        var own = new Groups(
            [Bitmap(records, arm => arm == 0), Bitmap(records, arm => arm == 1), Bitmap(records, _ => true)]);
        string folder = $"released/{sample.Sha256}/";
        await gate.WaitAsync(token);
        try
        {
            var earlier = (await store.ReadRecordsAsync<Groups>(folder, token)).SelectMany(groups => groups.Bitmaps);
            int least = earlier.SelectMany(_ => own.Bitmaps, Distance).Where(rows => rows > 0).Append(minCell).Min();
            if (least < minCell)
            {
                throw new SiteRefusalException(new Breach(
                    Rules.MinCell,
                    "its complete rows differ from those of an earlier audit by fewer than "
                    + $"{Wording.Count(minCell, "row")}, which the difference of the two would reveal. "
                    + "Use columns that lack values in the same rows as before.",
                    $"An arm differs from an earlier audit's by {Wording.Count(least, "row")}."));
            }

            if (releasing)
            {
                byte[] stored = StoredFormat.Write(own);
                await store.WriteAsync(folder + Convert.ToHexStringLower(SHA256.HashData(stored)), stored, token);
            }
        }
        finally
        {
            gate.Release();
        }
    }

    public void Dispose() => gate.Dispose();

    private static byte[] Bitmap(RecordSet records, Func<double, bool> includes)
    {
        byte[] bits = new byte[(records.Rows[^1] / 8) + 1];
        foreach (var (row, _) in records.Rows.Zip(records.Treated).Where(record => includes(record.Second)))
        {
            bits[row / 8] |= (byte)(1 << (row % 8));
        }

        return bits;
    }

    private static int Distance(byte[] left, byte[] right) =>
        Enumerable.Range(0, Math.Max(left.Length, right.Length))
            .Sum(index =>
                BitOperations.PopCount((uint)(left.ElementAtOrDefault(index) ^ right.ElementAtOrDefault(index))));

    /// <summary>The control arm, the treated arm and both, with a bit for each row of the file.</summary>
    private sealed record Groups(byte[][] Bitmaps);
}
