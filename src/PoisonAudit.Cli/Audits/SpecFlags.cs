using System.CommandLine;
using PoisonAudit.Core;

namespace PoisonAudit.Cli.Audits;

/// <summary>
/// Flags that stand for spec keys. Their values go through the spec's own reader, and override a spec file.
/// </summary>
internal sealed class SpecFlags
{
    private readonly List<(Option<string> Flag, string Key)> flags = [];
    private Option<string[]>? levels;

    /// <summary>How to read a file that does not say so itself.</summary>
    public static SpecFlags ForLayout() => new SpecFlags()
        .Add("data.encoding", "NAME", "The text file's encoding, such as windows-1252")
        .Add("data.delimiter", "CHARACTER", "What separates its fields")
        .Add("data.decimal_mark", "CHARACTER", "Its decimal mark")
        .Add("data.sheet", "NAME", "The workbook's sheet")
        .Add("data.header_row", "N", "The row that names the columns")
        .Add("data.missing_values", "A,B", "Values that mean missing in every column, in place of NA and the like");

    public static SpecFlags ForAudit()
    {
        var audit = new SpecFlags()
            .Add("data.file", "FILE", "The table, in place of the spec's", "--data")
            .Add("data.treatment", "COLUMN", "The two-valued treatment")
            .Add("data.treated", "VALUE", "The value that means treated, unless it is 1, yes or true")
            .Add("data.control", "VALUE", "With --treated, the value that means control. Other arms are left out")
            .Add("data.outcome", "COLUMN", "The outcome")
            .Add("data.event", "VALUE", "For an outcome with two labels, the one that counts as 1")
            .Add("data.covariates", "A,B", "The adjustment set [default: every other column but identifiers]")
            .Add("data.categorical", "A,B", "Numeric covariates that are categories")
            .Add("data.squares", "A,B", "Covariates whose squares are features too")
            .Add("data.interactions", "[[A,B]]", "Pairs of covariates whose products are features too")
            .Add("data.weights", "COLUMN", "The sampling weights")
            .Add("data.cluster", "COLUMN", "The groups by which the standard error is clustered")
            .Add("data.id", "COLUMN", "What identifies a record")
            .Add("data.missing_codes", "{COLUMN: [9]}", "Values that mean missing in one column alone")
            .Add("model.estimand", "ate|att|atc", "The effect on everyone, the treated or the controls [default: ate]")
            .Add("model.scale", "difference|ratio", "How the arms are compared [default: difference]")
            .Add("model.outcome_model", "linear|logistic", "The form of the outcome models [default: linear]")
            .Add("model.standard_error", "score|sandwich", "With the models fixed, or through the fits [default: score]")
            .Add("model.propensity_covariates", "A,B", "The covariates of the propensity model [default: all]")
            .Add("model.outcome_covariates", "A,B", "The covariates of the outcome models [default: all]")
            .Add("model.penalty", "weak|none|ridge", "The penalty of the fits [default: weak]")
            .Add("model.ridge", "NUMBER", "Use the paper's ridge penalty, of this size [default: 0.01]")
            .Add("model.center_outcome", "true|false", "Use the ridge, and centre the outcome or not [default: true]")
            .Add("model.weight_cap", "NUMBER", "The cap on inverse weights [default: none]")
            .Add("catalog.kind", "observed|removed|altered|synthetic", "What a source may do to records [default: observed]")
            .Add(
                "catalog.outcomes", "typical|any",
                "The outcomes that appended or altered records may have [default: typical]")
            .Add("capacities.network", "N", "The most edited records in all")
            .Add("audit.budgets", "1%,20", "Percentages of the rows, or records [default: 0.5%,1%,2%,5%]")
            .Add("audit.directions", "down,up", "The ways to move the estimate [default: both]")
            .Add("audit.threshold", "NUMBER", "The effect at which the decision changes [default: 0, or 1 for a ratio]")
            .Add("audit.seed", "N", "The seed of the random baseline [default: 1]")
            .Add(
                "audit.analyses",
                "A,B",
                "Of exact, first_order, refit, baselines, search, lipschitz_bound, certificate [default: all]");
        audit.levels = new("--level")
        {
            HelpName = "COLUMN=N",
            Description = "The most edited records from each source in a column. Repeat it, innermost first",
        };
        audit.flags.AddRange(ForLayout().flags);
        return audit;
    }

    public void AddTo(Command command)
    {
        if (levels is not null)
        {
            command.Add(levels);
        }

        flags.ForEach(entry => command.Add(entry.Flag));
    }

    public Dictionary<string, string> Values(ParseResult command)
    {
        Dictionary<string, string> values = [];
        foreach (var (flag, key) in flags)
        {
            if (command.GetValue(flag) is { } value)
            {
                values[key] = key == "data.file" ? Quoted(value) : value;
            }
        }

        if (levels is not null && command.GetValue(levels) is [_, ..] given)
        {
            values["capacities.levels"] = $"[{string.Join(", ", given.Select(Level))}]";
        }

        return values;
    }

    /// <summary>A value that the spec's reader takes as it is, even if it opens with a bracket.</summary>
    public static string Quoted(string text) => $"'{text.Replace("'", "''", StringComparison.Ordinal)}'";

    private static string Level(string flag) =>
        flag.LastIndexOf('=') is > 0 and int equals
            ? $"{{column: {Quoted(flag[..equals])}, capacity: {Quoted(flag[(equals + 1)..])}}}"
            : throw new InputException($"--level: '{flag}' needs a column and a capacity, as in --level site=4.");

    private SpecFlags Add(string key, string value, string description, string? name = null)
    {
        name ??= "--" + key[(key.IndexOf('.') + 1)..].Replace('_', '-');
        flags.Add((new Option<string>(name) { HelpName = value, Description = description }, key));
        return this;
    }
}
