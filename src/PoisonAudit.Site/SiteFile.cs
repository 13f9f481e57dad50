using System.Security.Cryptography;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site;

/// <summary>A file's size and time of writing, which are cheap to compare before every answer.</summary>
internal sealed record FileStamp(long Length, DateTime Written);

/// <summary>The site's table. It is the only file that a question can reach, whatever paths a spec holds.</summary>
internal sealed class SiteFile(string path, SitePolicy policy)
{
    /// <exception cref="InputException">The file cannot be opened.</exception>
    public static SiteFile Open(string path, SitePolicy policy) =>
        new SiteFile(path, policy) is var file && file.Stamp() is not null
            ? file
            : throw new InputException($"--data: {path} is not a file that can be read. Check its path and permissions.");

    /// <summary>Null when the file cannot be opened.</summary>
    public FileStamp? Stamp() =>
        Inspect(stream => new FileStamp(stream.Length, File.GetLastWriteTimeUtc(stream.SafeFileHandle)));

    public string? Digest() => Inspect(stream => Convert.ToHexStringLower(SHA256.HashData(stream)));

    /// <summary>The site's complete rows under the spec.</summary>
    public CheckedSample Read(Seat seat, CancellationToken token)
    {
        var spec = seat.Spec with { Data = WithOwnLayout(seat.Spec.Data) };
        string[] named =
        [
            .. ColumnRole.Of(spec)
                .Where(role => role.Kind is not (RoleKind.Source or RoleKind.Covariate)
                    || !SourceCheck.IsSite(role.Column))
                .Select(role => role.Column)
                .Distinct(),
        ];
        var mentioned = named.Union(spec.Data.MissingCodes?.Keys ?? []);
        Refuse(Rules.Columns, "its policy does not allow", mentioned.Where(column => !policy.Allows(column)));
        try
        {
            var table = Allowed(TableReader.Read(path, spec, token));
            Refuse(Rules.Data, "its file lacks",
                named.ExceptBy(table.Columns.Select(column => Spelling.Fold(column.Name)), Spelling.Fold));
            return SampleCheck.Run(table, null, spec, seat.Name);
        }
        catch (InputException error)
        {
            // The problems quote cells, so only the spec's own names are passed on.
            var concerned = named.Select(Wording.Quote)
                .Where(name => error.Message.Contains(name, StringComparison.Ordinal));
            string hint = Wording.List(concerned, 20) is [_, ..] columns ? $"; the trouble concerns {columns}" : "";
            string message = $"its file cannot be read under this spec{hint}. The site's own log has the details.";
            throw new SiteRefusalException(
                [.. error.Problems.Select(problem => new Breach(Rules.Data, message, problem))]);
        }
    }

    private static void Refuse(string rule, string verb, IEnumerable<string> columns)
    {
        if (Wording.List(columns.Select(Wording.Quote), 20) is { Length: > 0 } listed)
        {
            throw new SiteRefusalException(
                rule, $"{verb} {listed}. Agree on the columns with the site, or change the spec.");
        }
    }

    /// <summary>
    /// Only the site chooses the sheet and the header: either could show what it did not mean to offer.
    /// </summary>
    private DataSpec WithOwnLayout(DataSpec data) => data with
    {
        Sheet = policy.Layout.Sheet,
        HeaderRow = policy.Layout.HeaderRow,
        Encoding = policy.Layout.Encoding ?? data.Encoding,
        Delimiter = policy.Layout.Delimiter ?? data.Delimiter,
        DecimalMark = policy.Layout.DecimalMark ?? data.DecimalMark,
        MissingValues = policy.Layout.MissingValues ?? data.MissingValues,
    };

    private Table Allowed(Table table) =>
        table.Columns.Where(column => policy.Allows(column.Name)).Aggregate(
            new Table(table.Name)
            {
                Sha256 = table.Sha256,
                RowNumbers = table.RowNumbers,
                UnreadColumns = [.. table.UnreadColumns.Where(policy.Allows)],
                Warnings = table.Warnings,
            },
            (allowed, column) => allowed.Add(column));

    private T? Inspect<T>(Func<FileStream, T> look)
        where T : class
    {
        try
        {
            using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
            return look(stream);
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or ArgumentException or NotSupportedException)
        {
            return null;
        }
    }
}
