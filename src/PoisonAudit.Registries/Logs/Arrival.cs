using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Data;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Logs;

/// <summary>A batch as it was sent.</summary>
/// <param name="Id">Its sender's name for it.</param>
/// <param name="Name">What messages call its file.</param>
/// <param name="Content">A table, in any format.</param>
/// <param name="Token">The id of its sender's token.</param>
/// <param name="Scope">The one source for which that token speaks, if it is a contributor's.</param>
/// <param name="Options">How it is to be read and taken.</param>
[GenerateSerializer, Immutable]
internal sealed record BatchFile(
    string Id, string Name, byte[] Content, string Token, Dictionary<string, string>? Scope, BatchOptions Options);

/// <summary>What a sender may say about a batch. The last five stand in for the spec's keys of the same names.</summary>
[GenerateSerializer, Immutable]
internal sealed record BatchOptions(
    bool Replace = false,
    bool NewCategories = false,
    string? Sheet = null,
    int? HeaderRow = null,
    string? Delimiter = null,
    string? DecimalMark = null,
    string? Encoding = null);

/// <summary>A batch that has been read and checked, as far as that can be done without the registry's other rows.</summary>
internal sealed record Arrival(BatchFile File, SourceScope? Scope, CheckedBatch Batch, byte[] Records, string Sha256)
{
    private static readonly string[] LayoutKeys = ["sheet", "header_row", "delimiter", "decimal_mark", "encoding"];

    /// <summary>Orleans does not bound the calls inside a re-entrant grain, and a file being read takes memory.</summary>
    private static readonly SemaphoreSlim Readers = new(2 * Environment.ProcessorCount);

    public string Sender => Scope?.Key ?? "";

    public TaskCompletionSource<Receipt> Answer { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <param name="file">The batch.</param>
    /// <param name="intake">The version's checks.</param>
    /// <param name="gated">Whether a row with a new category will be held, and so need not be refused.</param>
    public static async Task<Arrival> ReadAsync(BatchFile file, Intake intake, bool gated)
    {
        await Readers.WaitAsync();
        try
        {
            return Read(file, intake, gated);
        }
        catch (InputException refusal)
        {
            throw new InputException([.. refusal.Problems.Select(WithFlagsForKeys)]);
        }
        finally
        {
            Readers.Release();
        }
    }

    /// <summary>A sender cannot change the spec, and has a flag for each key of a file's layout.</summary>
    private static string WithFlagsForKeys(string problem) =>
        LayoutKeys.Aggregate(problem, (text, key) => text.Replace($"data.{key}", $"--{key.Replace('_', '-')}"));

    private static Arrival Read(BatchFile file, Intake intake, bool gated)
    {
        var table = TableOf(file, intake);
        var scope = file.Scope is null ? null : new SourceScope(file.Scope);
        if (scope?.Impose(table) is [_, ..] strangers)
        {
            throw new RefusedException(Refusal.Forbidden, string.Join(' ', strangers));
        }

        var batch = intake.Check(table, gated || file.Options.NewCategories);
        byte[] records = RecordBytes.Write(batch.Records);
        return records.Length + (batch.Ids?.Sum(id => (long)id.Length) ?? 0) <= BatchLimits.RecordBytes
            ? new Arrival(file, scope, batch, records, RegistryLog.Sha256(records))
            : throw new InputException(
                $"{table.Name}: the records take more than {BatchLimits.RecordBytes >> 20} MiB. Split the batch.");
    }

    /// <summary>The spec's sheet and header row belong to the reference's file alone.</summary>
    private static Table TableOf(BatchFile file, Intake intake)
    {
        var (given, data) = (file.Options, intake.Spec.Data);
        var layout = data with
        {
            Sheet = given.Sheet,
            HeaderRow = given.HeaderRow,
            Delimiter = given.Delimiter ?? data.Delimiter,
            DecimalMark = given.DecimalMark ?? data.DecimalMark,
            Encoding = given.Encoding ?? data.Encoding,
        };
        using var stream = new MemoryStream(file.Content, 0, file.Content.Length, writable: false, publiclyVisible: true);
        return TableReader.ReadBatch(stream, file.Name, intake.Spec with { Data = layout }, CancellationToken.None);
    }
}
