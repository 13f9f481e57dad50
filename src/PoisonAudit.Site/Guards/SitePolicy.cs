using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Data.Yaml;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// What a site lets its coordinator learn. It comes from the site's own disk, and no request can change it.
/// </summary>
internal sealed record SitePolicy
{
    /// <summary>The fewest rows in an arm, and in any category or indicator cell of an arm that is not empty.</summary>
    public int MinCell { get; init; } = 5;

    public double MaxParametersPerRow { get; init; } = 0.33;

    /// <summary>The only columns that an audit may use. By default it may use any.</summary>
    public IReadOnlyList<string>? Columns { get; init; }

    /// <summary>Whether to answer about single candidates, which gives their covariates away.</summary>
    public bool AllowRefit { get; init; }

    /// <summary>How to read the site's file, where it is ambiguous.</summary>
    public FileSpec Layout { get; init; } = new();

    public static SitePolicy Read(string path)
    {
        var document = YamlDocument.Load(path);
        var (policy, isEmpty) = document.Read(Read);
        document.Require(policy.MinCell >= 0, "min_cell", "must be zero or more.");
        document.Require(policy.MaxParametersPerRow > 0, "max_parameters_per_row", "must be above zero.");
        foreach (var problem in SpecCheck.OfFile("layout", policy.Layout))
        {
            document.Require(holds: false, problem.Key, problem.Message);
        }

        document.ThrowIfAnyProblem();

        // The defaults open every column, so a file that a failed copy emptied must not stand for them.
        return isEmpty
            ? throw new InputException($"{Wording.Printable(path)}: this policy sets nothing. Restore its keys or, to "
                + "accept the defaults, write one such as 'min_cell: 5'.")
            : policy;
    }

    public bool Allows(string column) =>
        Columns is null || Columns.Any(allowed => Spelling.Fold(allowed) == Spelling.Fold(column));

    private static (SitePolicy Policy, bool IsEmpty) Read(YamlSection root)
    {
        var usual = new SitePolicy();
        var (cell, parameters) = (root["min_cell"], root["max_parameters_per_row"]);
        var (refit, layout) = (root["allow_refit"], root["layout"]);

        // A list that lost its items must not stand for every column.
        var columns = root.NotBlank("columns", "List the columns that audits may use, or remove the key to allow them all.");
        var policy = new SitePolicy
        {
            MinCell = cell?.Integer() ?? usual.MinCell,
            MaxParametersPerRow = parameters?.Number() ?? usual.MaxParametersPerRow,
            Columns = columns?.Texts(),
            AllowRefit = refit?.Flag() ?? usual.AllowRefit,
            Layout = layout?.Section(section => SpecReader.WithLayout(new(), section)) ?? usual.Layout,
        };
        return (policy, (cell ?? parameters ?? columns ?? refit ?? layout) is null);
    }
}
