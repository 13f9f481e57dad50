using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Csv;
using PoisonAudit.Data.Excel;
using PoisonAudit.Data.Parquet;
using PoisonAudit.Data.Stata;
using PoisonAudit.Data.Tables;

namespace PoisonAudit.Data;

/// <summary>Reads a table in any format that we know, which it tells by content and not by name.</summary>
internal static class TableReader
{
    /// <summary>Reads a reference sample: every column without a spec, and those that it needs with one.</summary>
    public static Table Read(string path, Spec? spec, CancellationToken cancellation) =>
        ReadPath(path, ForData(path, spec, cancellation));

    /// <summary>Reads an uploaded reference sample from the whole of a stream, which stays open.</summary>
    public static Table Read(Stream stream, string name, Spec? spec, CancellationToken cancellation) =>
        Read(stream, ForData(name, spec, cancellation), Origin.Upload);

    /// <summary>Reads a registry's batch, and stops at <see cref="BatchLimits"/> before it takes the memory.</summary>
    public static Table ReadBatch(Stream stream, string name, Spec spec, CancellationToken cancellation) =>
        Read(stream, ForData(name, spec, cancellation), Origin.Batch);

    /// <summary>Reads every column of a file that is ambiguous without the given keys.</summary>
    public static Table ReadAll(string path, FileSpec layout, CancellationToken cancellation) =>
        ReadPath(path, new TableRequest(path, "data", layout, null, cancellation));

    /// <summary>Reads a file of candidates, under the keys of the spec's <c>catalog</c>.</summary>
    public static Table ReadCatalog(string path, Spec spec, CancellationToken cancellation) =>
        ReadPath(path, ForCatalog(path, spec, cancellation));

    /// <summary>Reads an uploaded file of candidates from the whole of a stream, which stays open.</summary>
    public static Table ReadCatalog(Stream stream, string name, Spec spec, CancellationToken cancellation) =>
        Read(stream, ForCatalog(name, spec, cancellation), Origin.Upload);

    private static TableRequest ForData(string name, Spec? spec, CancellationToken cancellation) =>
        new(name, "data", spec?.Data ?? new FileSpec(), spec, cancellation);

    private static TableRequest ForCatalog(string name, Spec spec, CancellationToken cancellation)
    {
        var layout = spec.Catalog with { MissingValues = spec.Catalog.MissingValues ?? spec.Data.MissingValues };
        return new(name, "catalog", layout, spec, cancellation);
    }

    private static Table ReadPath(string path, TableRequest request) => Directory.Exists(path)
        ? UserFile.ReadFolder(path, () => ParquetFolder.Read(path, request))
        : UserFile.Read(path, stream => Read(stream, request));

    private static Table Read(Stream stream, TableRequest request, Origin origin = Origin.Disk)
    {
        request.Origin = origin;
        InputException.ThrowIfAny([.. SpecCheck.OfFile(request.Section, request.Layout).Select(problem => $"{problem}")]);
        request.Cancellation.ThrowIfCancellationRequested();
        var bytes = FileBytes.Of(stream, request);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(request.Cancellation);
        var digest = Task.Run(() => bytes.Digest(stop.Token));
        try
        {
            var content = ReadContent(bytes, request);
            return request.ToTable(content, digest.GetAwaiter().GetResult());
        }
        finally
        {
            // The caller may close the stream next.
            stop.Cancel();
            Task.WaitAny(digest);
        }
    }

    private static TableContent ReadContent(FileBytes bytes, TableRequest request) => bytes.Head(16) switch
    {
        [] => throw request.Refusal("the file is empty. It needs a row of column names, and a row for each record."),
        [0x1f, 0x8b, ..] => ReadText(bytes.Decompressed(request), request),
        var head when head.AsSpan().StartsWith("PAR1"u8) && head.Contains((byte)0x15) => ParquetTable.Read(bytes, request),
        var head when StataHeader.Opens(head) => StataFile.Read(bytes, request),
        [(byte)'P', (byte)'K', 3, 4, ..] or [0xd0, 0xcf, 0x11, 0xe0, ..] => ExcelFile.Read(bytes, request),
        _ => ReadText(bytes, request),
    };

    private static TableContent ReadText(FileBytes bytes, TableRequest request) =>
        OtherFormats.Recognise(bytes.Head(4096), request.Name) is { } format
            ? throw request.Refusal($"this is {format}")
            : CsvFile.Read(bytes, request);
}
