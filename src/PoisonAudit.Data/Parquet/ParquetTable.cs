using PoisonAudit.Core;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Data.Parquet;

/// <summary>One file of a table.</summary>
/// <param name="Name">Its path inside the table's folder, or null when it is the whole table.</param>
/// <param name="Open">Opens it.</param>
/// <param name="Partition">The columns that its folders' names give, with null for a missing value.</param>
internal sealed record ParquetPart(string? Name, Func<Stream> Open, IReadOnlyDictionary<string, string?> Partition);

/// <summary>
/// Reads the flat columns of one Parquet file, or of several that make one table. Every size, count and checksum is
/// verified, so a page gives what was written or a refusal.
/// </summary>
internal sealed class ParquetTable(TableRequest request, long mostExpanded)
{
    private long expanded;

    public static TableContent Read(FileBytes bytes, TableRequest request) =>
        new ParquetTable(request, bytes.MostExpanded).Read([new(null, bytes.Open, new Dictionary<string, string?>())]);

    public TableContent Read(IReadOnlyList<ParquetPart> parts)
    {
        ParquetFooter[] footers = [.. parts.Select(ReadFooter)];
        string[] header = Header(parts, footers);
        var plan = request.Plan(header);
        SkipUnreadable(header, plan, footers);
        long rows = (long)Math.Min(footers.Sum(footer => (double)footer.Rows), int.MaxValue);
        request.CheckSize(rows, plan);
        Spend(rows * plan.Count(use => use != ColumnUse.Skip));
        var builders = ColumnBuilder.For(header, plan, (int)rows, request);
        foreach (var (part, footer) in parts.Zip(footers).Where(file => file.Second.Rows > 0))
        {
            ReadPart(part, footer, header, builders);
        }

        return new(header, [.. builders.Select(builder => builder?.Finish())]);
    }

    /// <summary>The first file's columns, then any that only others have, then those of the folders' names.</summary>
    private static string[] Header(IReadOnlyList<ParquetPart> parts, ParquetFooter[] footers)
    {
        string[] first = [.. footers[0].Fields.Select(field => field.Name)];
        var others = footers.SelectMany(footer => footer.Fields, (_, field) => field.Name)
            .Concat(parts.SelectMany(part => part.Partition.Keys));
        return [.. first, .. others.Except(first)];
    }

    private static string Where(ParquetPart part) => part.Name is null ? "" : $" of {Quote(part.Name)}";

    private ParquetFooter ReadFooter(ParquetPart part)
    {
        using var file = part.Open();
        return Guarded($"the footer{Where(part)}", () => ParquetFooter.Read(file, request));
    }

    /// <summary>A column that is not numbers or text is an error if the spec names it, and else is left out.</summary>
    private void SkipUnreadable(string[] header, ColumnUse[] plan, ParquetFooter[] footers)
    {
        var fields = footers.SelectMany(footer => footer.Fields).ToLookup(field => field.Name);
        foreach (var (index, name) in header.Index().Where(column => plan[column.Index] != ColumnUse.Skip))
        {
            string subject = $"column {Quote(name)}";
            bool unreadable = Guarded(subject, () => fields[name].Any(field => LogicalTypes.Of(field) is null));
            if (unreadable && request.Names(name))
            {
                throw Unsupported(subject, LogicalTypes.Unreadable);
            }

            if (unreadable && request.Uses(name))
            {
                request.Warn($"Column {Quote(name)} {LogicalTypes.Unreadable}, and was not read.");
            }

            // pandas stores an index without a name under this one.
            if (unreadable || name.StartsWith("__index_level_", StringComparison.Ordinal))
            {
                plan[index] = ColumnUse.Skip;
            }
        }
    }

    private void ReadPart(ParquetPart part, ParquetFooter footer, string[] header, ColumnBuilder?[] builders)
    {
        var byName = footer.Fields.ToLookup(field => field.Name);
        var fields = new ParquetField?[header.Length];
        foreach (var (index, name) in header.Index().Where(column => builders[column.Index] is not null))
        {
            fields[index] = byName[name].FirstOrDefault();
            if (fields[index] is null)
            {
                Attempt(index, () => FillFromPartition(part, name, builders[index]!, footer.Rows));
            }
        }

        using var file = part.Open();
        foreach (var group in footer.RowGroups.Where(group => group.Size(3) > 0))
        {
            long rows = group.Size(3);
            var chunks = Guarded($"the footer{Where(part)}", () => group.Structs(1).ToList());
            foreach (var (index, field) in fields.Index())
            {
                if (field is not null && builders[index] is { } builder)
                {
                    Attempt(index, () => new ColumnChunk(field, builder, Spend).Read(file, chunks[field.Leaf], rows));
                }
            }
        }

        // A column that was read only to look for traps is given up, and not refused.
        void Attempt(int index, Action read)
        {
            try
            {
                Guarded($"column {Quote(header[index])}{Where(part)}", () =>
                {
                    read();
                    return true;
                });
            }
            catch (InputException) when (!request.Uses(header[index]))
            {
                builders[index] = null;
            }
        }
    }

    private void FillFromPartition(ParquetPart part, string column, ColumnBuilder builder, long rows)
    {
        if (!part.Partition.TryGetValue(column, out string? value))
        {
            throw request.Refusal($"{Quote(part.Name!)} lacks column {Quote(column)}, which other files in the folder "
                + "have. Keep one table in the folder, or list data.covariates without that column.");
        }

        for (long row = 0; row < rows; row++)
        {
            builder.Add(value);
        }
    }

    private void Spend(long bytes)
    {
        request.Cancellation.ThrowIfCancellationRequested();
        if (bytes > mostExpanded - expanded)
        {
            throw request.Refusal(FileBytes.TooExpanded(mostExpanded));
        }

        expanded += bytes;
    }

    /// <summary>The libraries that decompress may throw anything at all on a damaged page.</summary>
    private T Guarded<T>(string subject, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (NotSupportedException error)
        {
            throw Unsupported(subject, Printable(error.Message));
        }
        catch (Exception error) when (TableRequest.IsDamage(error))
        {
            throw request.Damaged("Parquet", subject);
        }
    }

    private InputException Unsupported(string subject, string fault) =>
        request.Refusal($"{subject} {fault}, so it cannot be read. Save it again as plain numbers or text, "
            + "with Snappy, gzip or Zstandard, or export the table as CSV.");
}
