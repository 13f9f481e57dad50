using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Threats;

/// <summary>What a candidate does to the sample. An alteration takes a row out and writes it again.</summary>
internal enum EditKind
{
    Append,
    Remove,
    Alter,
}

internal static class EditKinds
{
    extension(EditKind kind)
    {
        /// <summary>Whether a candidate takes its own row out of the sample.</summary>
        public bool TakesRow => kind != EditKind.Append;

        /// <summary>Whether a candidate puts a row in.</summary>
        public bool WritesRow => kind != EditKind.Remove;

        /// <summary>The rows that one candidate adds to the sample: 1, −1 or 0.</summary>
        public int Growth => (kind.WritesRow ? 1 : 0) - (kind.TakesRow ? 1 : 0);

        /// <summary>What a source does to a record: append, remove or alter.</summary>
        public string Verb => kind.Key();

        public string Done => kind == EditKind.Remove ? "removed" : $"{kind.Verb}ed";

        public string Doing => $"{kind.Verb.TrimEnd('e')}ing";
    }

    public static EditKind Edits(this CatalogSpec catalog) => catalog.Kind switch
    {
        CatalogKind.Removed => EditKind.Remove,
        CatalogKind.Altered => EditKind.Alter,
        _ => EditKind.Append,
    };
}
