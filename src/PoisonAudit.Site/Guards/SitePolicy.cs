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

    /// <summary>Whether to refuse every audit that is not masked.</summary>
    public bool MaskedOnly { get; init; }

    /// <summary>
    /// By name, the key fingerprints of the only sites with which to mask. The site's own may be among them.
    /// </summary>
    public IReadOnlyDictionary<string, string>? Peers { get; init; }

    /// <summary>
    /// <see cref="MinCell"/> for the network's totals, which the coordinator applies. By default, the same.
    /// </summary>
    public int? MinNetworkCell { get; init; }

    /// <summary>The different sums that one masked audit may ask for.</summary>
    public int MaxMaskedSums { get; init; } = 20_000;

    /// <summary>Whether each audit waits for <c>site approve</c>.</summary>
    public bool RequireApproval { get; init; }

    /// <summary>How to read the site's file, where it is ambiguous.</summary>
    public FileSpec Layout { get; init; } = new();

    public static SitePolicy Read(string path)
    {
        var document = YamlDocument.Load(path);
        var (policy, isEmpty) = document.Read(Read);
        document.Require(policy.MinCell >= 0, "min_cell", "must be zero or more.");
        document.Require(policy.MaxParametersPerRow > 0, "max_parameters_per_row", "must be above zero.");
        document.Require(policy.MinNetworkCell is not < 0, "min_network_cell", "must be zero or more.");
        document.Require(policy.MaxMaskedSums > 0, "max_masked_sums", "must be above zero.");
        document.Require(
            policy.Peers is null || policy.Peers.Keys.DistinctBy(Spelling.Fold).Count() == policy.Peers.Count,
            "peers",
            "names a site twice. List each once.");
        document.Require(
            policy.Peers?.Count is not < 2, "peers", "must list every other site of the network, and so at least two.");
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

    public string? PinnedKey(string site) =>
        Peers?.FirstOrDefault(peer => Spelling.Fold(peer.Key) == Spelling.Fold(site)).Value;

    private static string Fingerprint(YamlValue value)
    {
        string text = value.Text();
        if (text.Length != 64 || !text.All(char.IsAsciiHexDigit))
        {
            value.Refuse("must be the 64 hexadecimal digits that `poisonaudit site key` prints at that site.");
        }

        return text.ToLowerInvariant();
    }

    private static (SitePolicy Policy, bool IsEmpty) Read(YamlSection root)
    {
        var usual = new SitePolicy();
        var (cell, parameters) = (root["min_cell"], root["max_parameters_per_row"]);
        var (refit, layout) = (root["allow_refit"], root["layout"]);
        var (networkCell, sums) = (root["min_network_cell"], root["max_masked_sums"]);

        // A key that lost its value must not stand for the laxer default.
        var masked = root.NotBlank("masked_only", "Write true or false.");
        var approval = root.NotBlank("require_approval", "Write true or false.");
        var peers = root.NotBlank(
            "peers", "List each site with its fingerprint, or remove the key to trust the coordinator.");

        // A list that lost its items must not stand for every column.
        var columns = root.NotBlank("columns", "List the columns that audits may use, or remove the key to allow them all.");
        var policy = new SitePolicy
        {
            MinCell = cell?.Integer() ?? usual.MinCell,
            MaxParametersPerRow = parameters?.Number() ?? usual.MaxParametersPerRow,
            Columns = columns?.Texts(),
            AllowRefit = refit?.Flag() ?? usual.AllowRefit,
            MaskedOnly = masked?.Flag() ?? usual.MaskedOnly,
            Peers = peers?.Map(Fingerprint),
            MinNetworkCell = networkCell?.Integer(),
            MaxMaskedSums = sums?.Integer() ?? usual.MaxMaskedSums,
            RequireApproval = approval?.Flag() ?? usual.RequireApproval,
            Layout = layout?.Section(section => SpecReader.WithLayout(new(), section)) ?? usual.Layout,
        };
        return (
            policy, (cell ?? parameters ?? columns ?? refit ?? layout ?? masked ?? peers ?? networkCell ?? sums
                ?? approval) is null);
    }
}
