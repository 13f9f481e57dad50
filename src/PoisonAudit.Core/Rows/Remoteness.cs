using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Rows;

/// <summary>
/// What an audit must cross a network for. Each such question costs a round trip and a line in every site's ledger, so
/// the search and the proof ask fewer. It follows from the spec, so results still depend on the spec and the data alone.
/// </summary>
internal enum Remoteness
{
    Nothing,

    /// <summary>Sums over the reference rows. The coordinator holds the catalog.</summary>
    Rows,

    RowsAndCatalog,
}

internal static class SpecRemoteness
{
    public static Remoteness Remoteness(this Spec spec) =>
        spec.Data.Sites is null ? Rows.Remoteness.Nothing
        : spec.Data.Masked ? Rows.Remoteness.Rows
        : Rows.Remoteness.RowsAndCatalog;
}
