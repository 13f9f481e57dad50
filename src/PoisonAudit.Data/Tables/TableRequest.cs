using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Data.Tables;

/// <summary>How to read one of a file's columns.</summary>
internal enum ColumnUse
{
    Skip,

    /// <summary>As numbers if every cell is one, else as text.</summary>
    Values,

    /// <summary>As text, so that 01 and 1 stay apart.</summary>
    Labels,
}

/// <summary>What a format's reader found.</summary>
/// <param name="Header">The names of all the file's columns.</param>
/// <param name="Columns">For each of them its values, or null when it was skipped.</param>
/// <param name="Rows">Each row's number in the file, unless they count from one.</param>
internal sealed record TableContent(IReadOnlyList<string> Header, IReadOnlyList<Column?> Columns, int[]? Rows = null);

/// <summary>Where a file comes from, which decides its limits.</summary>
internal enum Origin
{
    Disk,

    /// <summary>A server makes copies of it, and must keep memory for its other work.</summary>
    Upload,

    /// <summary>See <see cref="BatchLimits"/>.</summary>
    Batch,
}

/// <summary>What is wanted of one file, in the same terms for every format.</summary>
/// <param name="name">What messages call the file.</param>
/// <param name="section">The part of the spec that holds <paramref name="layout"/>.</param>
/// <param name="layout">The keys that settle an ambiguous file.</param>
/// <param name="spec">The spec, when only its columns are wanted.</param>
/// <param name="cancellation">Stops the reading.</param>
internal sealed class TableRequest(string name, string section, FileSpec layout, Spec? spec, CancellationToken cancellation)
{
    private readonly List<string> warnings = [];
    private readonly List<string> cautions = [];
    private readonly ILookup<string, ColumnRole> roles =
        (spec is null ? [] : ColumnRole.Of(spec)).ToLookup(role => Spelling.Fold(role.Column));

    private readonly EarliestRows notes = new();
    private readonly long cellsInMemory = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / sizeof(double);

    public string Name { get; } = Printable(name);

    public Origin Origin { get; set; }

    public string Section => section;

    public FileSpec Layout => layout;

    public Spec? Spec => spec;

    public CancellationToken Cancellation => cancellation;

    public MissingValues Missing { get; } = new(layout.MissingValues);

    /// <summary>The encoding that the spec gives, if any.</summary>
    public System.Text.Encoding? Encoding() =>
        layout.Encoding is not { } given ? null
        : TextEncodings.Named(given) ?? throw Refusal($"{section}.encoding: {TextEncodings.Unknown(given)}");

    public void Warn(string warning) => warnings.Add(warning);

    /// <summary>Warns of something that may change the conclusion.</summary>
    public void Caution(string warning)
    {
        warnings.Add(warning);
        cautions.Add(warning);
    }

    public IEnumerable<ColumnRole> RolesOf(string column) => roles[Spelling.Fold(column)];

    /// <summary>Whether the spec gives the column a role.</summary>
    public bool Names(string column) => RolesOf(column).Any();

    /// <summary>Whether the column may enter the audit, by name or as a covariate by default.</summary>
    public bool Uses(string column) => spec?.Data.Covariates is null || Names(column);

    /// <summary>Notes a row that has one cell of text, such as a footnote. Any thread may call it.</summary>
    public void SkipNote(int row, string text) => notes.Add(row, $"{Quote(text)} in row {row}");

    public InputException Refusal(params IEnumerable<string> problems) =>
        new([.. problems.Select(problem => $"{Name}: {problem}")]);

    /// <summary>Runs a library's reader, which may throw anything at all on a damaged file.</summary>
    public TableContent Guarded(string format, Func<TableContent> read)
    {
        try
        {
            return read();
        }
        catch (NotSupportedException error)
        {
            throw Refusal($"this {format} file has something that cannot be read ({Printable(error.Message)}). "
                + "Save it with plain numbers and text, or as CSV.");
        }
        catch (Exception error) when (IsDamage(error))
        {
            throw Damaged(format);
        }
    }

    /// <summary>Whether an error in parsing is the content's fault, and not the disk's or the user's.</summary>
    public static bool IsDamage(Exception error) =>
        error is EndOfStreamException or not (InputException or OperationCanceledException or IOException);

    public InputException Damaged(string format, string? part = null) =>
        Refusal($"this {format} file is damaged or cut short{(part is null ? "" : $", in {part}")}. "
            + "Copy or save it again, or export it as CSV.");

    /// <summary>Whether a row names the treatment and the outcome, and so is surely the header.</summary>
    public bool IsHeader(IEnumerable<string> cells) =>
        spec is not null
        && cells.Select(Spelling.Fold).ToHashSet()
            .IsSupersetOf([Spelling.Fold(spec.Data.Treatment), Spelling.Fold(spec.Data.Outcome)]);

    public ColumnUse[] Plan(IReadOnlyList<string> header)
    {
        if (header.Count > InputLimits.Columns)
        {
            throw TooManyColumns();
        }

        return [.. header.Select(UseOf)];

        // A first column without a name is the index that pandas and R write.
        ColumnUse UseOf(string column, int index) =>
            RolesOf(column).Any(role => role.Kind is RoleKind.Source or RoleKind.Profile) ? ColumnUse.Labels
            : index == 0 && Spelling.Tidy(column).Length == 0 ? ColumnUse.Skip
            : Uses(column) || MayShowATrap(column) ? ColumnUse.Values
            : ColumnUse.Skip;
    }

    public InputException TooManyColumns() =>
        Refusal($"there are more than {Number(InputLimits.Columns)} columns, which is the limit. Export fewer.");

    /// <summary>Refuses a table that is too large, before its columns are allocated.</summary>
    public void CheckSize(long rows, ColumnUse[] plan)
    {
        long cells = rows * Math.Max(1, plan.Count(use => use != ColumnUse.Skip));
        if (Origin == Origin.Batch && cells > BatchLimits.Cells)
        {
            throw Refusal($"there are more than {Number(BatchLimits.Cells)} cells, the limit for a batch. Split it.");
        }

        if (rows is < 0 or > InputLimits.Rows)
        {
            throw Refusal($"there are more than {Number(InputLimits.Rows)} rows, which is the limit for one file.");
        }

        var (room, memory) = Origin == Origin.Upload
            ? (cellsInMemory / 4, "a quarter of the server's memory")
            : (cellsInMemory, "this machine's memory");
        if (cells > Math.Min(InputLimits.Cells, room))
        {
            throw Refusal($"its {Number(cells)} cells exceed {memory} or the limit of "
                + $"{Number(InputLimits.Cells)}. List data.covariates, so that the other columns are not read.");
        }
    }

    public Table ToTable(TableContent content, string sha256)
    {
        if (notes.Count > 0)
        {
            string skipped = List(notes.Describe(more => $"{Number(more)} more"), int.MaxValue);
            Warn($"Rows with one cell of text were skipped as notes: {skipped}.");
        }

        var table = new Table(Name)
        {
            Sha256 = sha256,
            RowNumbers = content.Rows,
            UnreadColumns = [.. content.Header.Where((column, i) => content.Columns[i] is null && column.Length > 0)],
            Warnings = warnings,
            Cautions = cautions,
        };
        foreach (var column in content.Columns.OfType<Column>())
        {
            var named = Missing.ApplyCodes(column) with { Name = Spelling.Tidy(column.Name) };
            table.Add(spec is null ? named : MissingCodes.Blank(named, spec.Data));
        }

        return table;
    }

    /// <summary>Ids that repeat and sources that were treated whole matter, though the spec names neither.</summary>
    private bool MayShowATrap(string column) =>
        section == "data" && Origin != Origin.Batch
        && (ColumnNames.SuggestsRecordId(column) || ColumnNames.SuggestsSource(column));
}
