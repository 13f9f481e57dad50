using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using PoisonAudit.Cli.Tests.Cluster;
using PoisonAudit.Core;

namespace PoisonAudit.Cli.Tests.Promises;

public sealed partial class ArchitectureTests
{
    private const string CoresPackage = "MathNet.Numerics";

    /// <summary>A project may refer only to those of a lower layer.</summary>
    private static readonly Dictionary<string, int> Layers = new()
    {
        ["PoisonAudit.Core"] = 0,
        ["PoisonAudit.Data"] = 1,
        ["PoisonAudit.Studies"] = 2,
        ["PoisonAudit.Reports"] = 3,
        ["PoisonAudit.Grains"] = 4,
        ["PoisonAudit.Site"] = 5,
        ["PoisonAudit.Registries"] = 5,
        ["PoisonAudit.Server"] = 6,
        ["PoisonAudit.Cli"] = 7,
    };

    internal static IEnumerable<string> Assemblies =>
        Layers.Keys.Select(project => project.Replace("PoisonAudit.Cli", "poisonaudit"));

    [Fact]
    public void ReferencesPointTowardTheCore()
    {
        var projects = Directory.GetDirectories(Path.Combine(Prerequisites.Checkout, "src"))
            .SelectMany(folder => Directory.GetFiles(folder, "*.csproj"))
            .ToDictionary(file => Path.GetFileNameWithoutExtension(file), XDocument.Load);

        Assert.Equal(Layers.Keys.Order(), projects.Keys.Order());
        foreach (var (name, project) in projects)
        {
            IEnumerable<string> Items(string kind) =>
                project.Descendants(kind).Select(item => (string)item.Attribute("Include")!);

            Assert.All(Items("ProjectReference"), file =>
                Assert.True(Layers[Path.GetFileNameWithoutExtension(file)] < Layers[name], $"{name} refers to {file}"));
            Assert.All(Items("PackageReference").Concat(Items("FrameworkReference")), package =>
                Assert.True(Layers[name] >= LowestUser(package), $"{name} refers to {package}"));
        }

        // Nothing that a site runs can listen for HTTP, or reach a cluster's storage.
        static int LowestUser(string package) => package switch
        {
            CoresPackage => Layers["PoisonAudit.Core"],
            _ when CoordinatorLibrary().IsMatch(package) => Layers["PoisonAudit.Server"],
            _ when ServerLibrary().IsMatch(package) => Layers["PoisonAudit.Grains"],
            _ => Layers["PoisonAudit.Data"],
        };
    }

    [Fact]
    public void TheCoreUsesNoOtherPackageFileConsoleOrNetwork()
    {
        using var file = new PEReader(File.OpenRead(typeof(Audit).Assembly.Location));
        var metadata = file.GetMetadataReader();
        string[] used =
        [
            .. metadata.TypeReferences.Select(metadata.GetTypeReference)
                .Select(type => $"{metadata.GetString(type.Namespace)}.{metadata.GetString(type.Name)}"),
        ];
        string runtime = Path.GetDirectoryName(typeof(object).Assembly.Location)!;

        Assert.Contains("System.Math", used);
        Assert.DoesNotContain(used, OutsideWorld().IsMatch);
        Assert.All(
            typeof(Audit).Assembly.GetReferencedAssemblies().Where(assembly => assembly.Name != CoresPackage),
            assembly => Assert.True(File.Exists(Path.Combine(runtime, $"{assembly.Name}.dll")), assembly.Name));
    }

    [Fact]
    public async Task ALocalAuditLoadsNothingOfTheServer()
    {
        using var folder = new ScratchFolder();
        folder.Write("t.csv", SiteTable.Csv(60));
        string spec = folder.Write("spec.yaml", $"data: {{file: t.csv, {SiteTable.Roles}}}");

        var (_, errors) = await ToolProcess.RunAsync(
            0, ["audit", spec, "--out", folder["out"]], ("DOTNET_STARTUP_HOOKS", typeof(StartupHook).Assembly.Location));

        string[] loaded = Array.FindAll(errors.Split('\n'), line => line.Contains(StartupHook.Prefix));
        Assert.Contains($"{StartupHook.Prefix}PoisonAudit.Reports", loaded);
        Assert.DoesNotContain(loaded, ServerLibrary().IsMatch);
    }

    [GeneratedRegex("AspNetCore|Azure|Npgsql|AdoNet|OpenTelemetry")]
    private static partial Regex CoordinatorLibrary();

    [GeneratedRegex("Orleans|AspNetCore|Azure|Npgsql|Sqlite|OpenTelemetry")]
    private static partial Regex ServerLibrary();

    [GeneratedRegex(@"\ASystem\.(Console|Net\.|Diagnostics\.Process|IO\.(File|Directory|Path|Stream[RW]|Pipes))")]
    private static partial Regex OutsideWorld();
}
