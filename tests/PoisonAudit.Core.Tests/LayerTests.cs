using System.Text.RegularExpressions;

namespace PoisonAudit.Core.Tests;

/// <summary>
/// Each of Core's folders uses only earlier ones, so they form no cycle. The root's types are open to all.
/// </summary>
public sealed partial class LayerTests
{
    private static readonly string[] Layers =
    [
        "Numerics", "Specs", "Samples", "Results", "Capacities", "Rows", "Models", "Estimands", "Threats", "Estimation",
        "Attacks", "Bounds", "Gates", "Analyses", "Safeguards", "Learners", "Wire",
    ];

    private static readonly ILookup<string, string> Types = typeof(Audit).Assembly.GetTypes()
        .Where(type => !type.IsNested)
        .ToLookup(type => type.Namespace?.Split('.').ElementAtOrDefault(2) ?? "", type => type.Name.Split('`')[0]);

    [Fact]
    public void EachFolderUsesOnlyEarlierOnes()
    {
        string root = Path.Combine(Prerequisites.Checkout, "src", "PoisonAudit.Core");
        List<string> faults = [];
        foreach (string folder in Directory.GetDirectories(root)
            .Where(path => Path.GetFileName(path) is not ("bin" or "obj")))
        {
            string layer = Path.GetFileName(folder);
            Assert.Contains(layer, Layers);
            foreach (string file in Directory.GetFiles(folder, "*.cs", SearchOption.AllDirectories))
            {
                string source = File.ReadAllText(file);
                Assert.Contains($"namespace PoisonAudit.Core.{layer};", source, StringComparison.Ordinal);
                faults.AddRange(Used(source).Intersect(Layers.SkipWhile(name => name != layer).Skip(1))
                    .Select(later => $"{layer}/{Path.GetFileName(file)} uses {later}."));
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));

        // Such a line would let a file use a folder without naming it.
        Assert.DoesNotContain(
            "<Using", File.ReadAllText(Path.Combine(root, "PoisonAudit.Core.csproj")), StringComparison.Ordinal);
        Assert.All(Directory.GetFiles(root, "*.cs"), file =>
            Assert.DoesNotContain("global using", File.ReadAllText(file), StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("using PoisonAudit.Core.Bounds;", "Bounds")]
    [InlineData("using static PoisonAudit.Core.Specs.Wording;", "Specs")]
    [InlineData("var x = new global::PoisonAudit.Core.Threats.Edit([]);", "Threats")]
    [InlineData("var x = Core.Threats.Edit.Of(y);", "Threats")]
    [InlineData("var x = $\"{Threats.Edit.RowsAfter(1, 2)}\";", "Threats")]
    [InlineData("int x = Rows.Length + fitter.Models.Length + summary.Threats.Edit;", "")]
    [InlineData("    /// <see cref=\"Bounds.Certifier\"/>", "")]
    public void QualifiedNamesAreSeenAndMembersAreNot(string source, string expected) =>
        Assert.Equal(expected, string.Concat(Used(source)));

    /// <summary>
    /// A name that starts with a folder's may be a member's, so it counts only before one of that folder's types.
    /// </summary>
    private static IEnumerable<string> Used(string source) =>
        DottedName().Matches(Comment().Replace(source, ""))
            .Where(name =>
                name.Groups["core"].Success || Types[name.Groups["folder"].Value].Contains(name.Groups["type"].Value))
            .Select(name => name.Groups["folder"].Value)
            .Distinct();

    [GeneratedRegex(@"(?<![\w.])(?<core>(PoisonAudit\.)?Core\.)?(?<folder>\w+)(\s*\.(?<type>\w+))?")]
    private static partial Regex DottedName();

    [GeneratedRegex(@"^\s*//.*$", RegexOptions.Multiline)]
    private static partial Regex Comment();
}
