using System.Text.RegularExpressions;

namespace PoisonAudit.Grains.Storage;

/// <summary>Uploads, jobs, sites and registries each belong to one project.</summary>
internal static partial class ProjectNames
{
    /// <summary>It always exists, and has whatever was stored without a project.</summary>
    public const string Default = "default";

    public static bool IsValid(string name) => Plain().IsMatch(name);

    /// <summary>What comes before a project's keys. The default project's are those of format 1.</summary>
    public static string Folder(string project) => project == Default ? "" : $"projects/{project}/";

    /// <summary>A release that knows no projects must refuse another project's record, and not show it to all.</summary>
    public static int FormatOf(string project) => project == Default ? StoredFormat.First : StoredFormat.WithProjects;

    [GeneratedRegex(@"\A[a-z0-9][a-z0-9-]{0,39}\z")]
    private static partial Regex Plain();
}
