using System.Text.RegularExpressions;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Registries.Logs;

/// <summary>Where a registry lies in the store. Its alert rules and its schedule are their grains' state.</summary>
internal static partial class RegistryKeys
{
    /// <summary>One empty entry for each name. It is written first, so a name may be listed that has no log.</summary>
    public const string Index = "registry-index/";

    /// <summary>A name that can stand in a key and in a URL.</summary>
    public static string CheckedName(string name, string of = "registry") =>
        Plain().IsMatch(name)
            ? name
            : throw new InputException($"{Wording.Quote(name)} cannot name this {of}. Use up to 64 letters, digits, "
                + "hyphens and underscores, and start with a letter or a digit.");

    /// <summary>
    /// What grains and keys call a registry: its name in the default project, and <c>PROJECT/NAME</c> in any other.
    /// </summary>
    public static string FullName(string project, string name) =>
        project == ProjectNames.Default ? CheckedName(name) : $"{project}/{CheckedName(name)}";

    public static string ProjectIn(string fullName) =>
        fullName.Split('/') is [var project, _] ? project : ProjectNames.Default;

    public static string NameIn(string fullName) => fullName.Split('/')[^1];

    public static RefusedException Unknown(string name) =>
        new(
            Refusal.NotFound,
            $"There is no registry named {Wording.Quote(NameIn(name))}. `poisonaudit registry list` shows "
            + "those that exist.");

    public static RefusedException Taken(string name) =>
        new(Refusal.Conflict, $"There is already a registry named '{NameIn(name)}'. Append to it, or choose another name.");

    /// <summary>The full names of every project's registries.</summary>
    public static ValueTask<List<string>> NamesAsync(IStore store, CancellationToken token) =>
        store.ListAsync(Index, token).Select(key => key[Index.Length..]).ToListAsync(token);

    /// <summary>The erasure or deletion that has begun.</summary>
    public static string Chore(string name) => $"registry-chores/{name}";

    /// <summary>An empty entry that tells a repeated deletion from a mistyped name.</summary>
    public static string Deleted(string name) => $"registry-deleted/{name}";

    /// <summary>The prefix of all the keys below.</summary>
    public static string All(string name) => $"{Folder(name)}/";

    /// <summary>For parcels in flight. A monitor empties it when it starts to read a version.</summary>
    public static string Scratch(string name) => $"{Folder(name)}/scratch";

    public static string Entry(string name, long position) => $"{Folder(name)}/log/{position:d12}";

    /// <summary>The position at which a recent version starts. It only saves replaying the older ones.</summary>
    public static string Shortcut(string name) => $"{Folder(name)}/shortcut";

    /// <summary>The position at which a version starts.</summary>
    public static string VersionStart(string name, int version) => $"{Folder(name)}/versions/{version:d6}/start";

    /// <summary>The last status of a version that has been rebased.</summary>
    public static string FinalStatus(string name, int version) => $"{Folder(name)}/versions/{version:d6}/status";

    public static string Records(string name, string sha256) => $"{Folder(name)}/records/{sha256}";

    public static string Status(string name) => $"{Folder(name)}/status";

    public static string History(string name) => $"{Folder(name)}/history/";

    /// <summary>It sorts the newest first.</summary>
    public static string HistoryPoint(string name, long position) => $"{History(name)}{long.MaxValue - position:d19}";

    private static string Folder(string name) => $"{ProjectNames.Folder(ProjectIn(name))}registries/{NameIn(name)}";

    [GeneratedRegex(@"\A[A-Za-z0-9][A-Za-z0-9_-]{0,63}\z")]
    private static partial Regex Plain();
}
