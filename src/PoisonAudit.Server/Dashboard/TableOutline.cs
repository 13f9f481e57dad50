using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using YamlDotNet.RepresentationModel;

namespace PoisonAudit.Server.Dashboard;

/// <summary>A column that the form may offer.</summary>
/// <param name="Name">As the table has it.</param>
/// <param name="IsNumeric">Whether it could be an outcome as it stands.</param>
/// <param name="Choices">Its two values, when only the user can say which means yes.</param>
internal sealed record OutlinedColumn(string Name, bool IsNumeric, string[]? Choices);

/// <summary>A table's columns, with the roles that <c>poisonaudit init</c> guesses for them.</summary>
internal sealed record TableOutline(
    int Rows, OutlinedColumn[] Columns, string? Treatment, string? Outcome, string[] Covariates)
{
    public static TableOutline Of(Table table)
    {
        var draft = new YamlStream();
        draft.Load(new StringReader(SpecDraft.Write(table, "table")));
        var data = draft.Documents[0].RootNode["data"];
        OutlinedColumn[] columns = [.. table.Columns.DistinctBy(column => column.Name).Select(Outline)];
        return new TableOutline(
            table.Count,
            columns,
            Guess("treatment"),
            Guess("outcome"),
            [.. ((YamlSequenceNode)data["covariates"]).Select(name => $"{name}")]);

        // Where the draft has no guess, it has a word for the user to replace.
        string? Guess(string key) => Array.Find(columns, column => column.Name == $"{data[key]}")?.Name;
    }

    private static OutlinedColumn Outline(Column column)
    {
        string[] values =
        [
            .. Enumerable.Range(0, column.Count).Where(row => !column.IsMissing(row))
                .Select(row => Spelling.Tidy(column.Format(row)))
                .DistinctBy(Spelling.FoldValue)
                .Take(3),
        ];
        bool isAmbiguous = values.Length == 2 && values.Any(value => Spelling.Truth(value) is null);
        return new OutlinedColumn(column.Name, column.AsNumbers() is not null, isAmbiguous ? values : null);
    }
}
