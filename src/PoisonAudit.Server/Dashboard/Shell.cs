using static PoisonAudit.Reports.Html.Inline;

namespace PoisonAudit.Server.Dashboard;

/// <summary>
/// The dashboard as one document that holds no data. Its script and styles are inline and admitted by their hashes,
/// so a browser never mixes the parts of two releases.
/// </summary>
internal static class Shell
{
    /// <summary>The files of the Page folder, which share one scope. The last one starts the page.</summary>
    private static readonly string[] Scripts =
    [
        "dom", "api", "uploads", "jobs", "draft", "submit", "sites", "registries", "alerts", "held", "batch",
        "provider", "app",
    ];

    private static readonly string Script = string.Concat(Scripts.Select(name => Own($"{name}.js")));
    private static readonly string OwnStyle = Own("dashboard.css");

    /// <summary>A framed report inherits the policy, and the hash of its style admits the report's copy too.</summary>
    public static string Policy { get; } =
        $"default-src 'none'; script-src {Hash(Script)}; style-src {Hash(ReportStyle)} {Hash(OwnStyle)}; "
        + "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        + "require-trusted-types-for 'script'; trusted-types report";

    public static string Html { get; } = Own("dashboard.html")
        .Replace("<!-- styles -->", $"<style>{ReportStyle}</style>\n<style>{OwnStyle}</style>")
        .Replace("<!-- script -->", $"<script type=\"module\">{Script}</script>");

    private static string Own(string name) => Read(typeof(Shell).Assembly, name);
}
