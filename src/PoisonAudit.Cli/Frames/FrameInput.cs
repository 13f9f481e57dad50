using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Stata;
using PoisonAudit.Data.Tables;

namespace PoisonAudit.Cli.Frames;

/// <summary>
/// A package's data frame as a table, and the spec with the categories that the frame's types declare.
/// </summary>
internal sealed record FrameInput(Table Table, Spec Spec)
{
    public static FrameInput Read(string path, Spec spec, CancellationToken cancellation)
    {
        // A frame marks its own missing values, so a label such as NA is a label unless the spec says otherwise.
        var layout = new FileSpec { MissingValues = spec.Data.MissingValues ?? [] };
        var request = new TableRequest("data", "data", layout, spec, cancellation);
        var frame = FrameFile.Read(path);
        string[] names = [.. frame.Select(column => column.Header.Name)];
        var plan = request.Plan(names);
        Column?[] columns =
        [
            .. frame.Zip(plan, (column, use) =>
                use == ColumnUse.Skip ? null : Meant(column.Header, column.Values, request)),
        ];
        var declared = frame.Where(column => IsCategoricalCovariate(column.Header, column.Values, spec));
        string[] categorical = [.. spec.Data.Categorical.Union(declared.Select(column => column.Header.Name))];
        var table = request.ToTable(new TableContent(names, columns), sha256: null!);
        return new(table, spec with { Data = spec.Data with { Categorical = categorical } });
    }

    private static Column Meant(FrameColumn header, Column column, TableRequest request)
    {
        if (column is TextColumn text)
        {
            return text.Relabel(text.Labels.Select(label => request.Missing.Contains(label) ? null : label));
        }

        var valueLabels = header.Codes?.Zip(header.Labels!).DistinctBy(pair => pair.First).ToDictionary();
        return StataMeaning.Apply((NumberColumn)column, format: "", valueLabels, request);
    }

    /// <summary>Among the default covariates, a factor of identifiers or dates is still left out.</summary>
    private static bool IsCategoricalCovariate(FrameColumn header, Column column, Spec spec)
    {
        if (!header.Categorical)
        {
            return false;
        }

        bool IsIt(string name) => Spelling.Fold(name) == Spelling.Fold(header.Name);
        return spec.Data.Covariates is { } listed
            ? listed.Any(IsIt)
            : ColumnRole.Of(spec).All(role => role.Kind == RoleKind.Covariate || !IsIt(role.Column))
                && column.Shape() is ColumnShape.Numbers or ColumnShape.SpoiltNumbers or ColumnShape.Categories;
    }
}
