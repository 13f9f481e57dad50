using System.Text;
using PoisonAudit.Core;
using PoisonAudit.Site.Guards;

namespace PoisonAudit.Server.Tests.Federation;

public sealed class SitePolicyTests
{
    [Theory]
    [InlineData("", "sets nothing")]
    [InlineData("# columns: [age]\n", "sets nothing")]
    [InlineData("min_cell: 5\ncolumns:\n", "line 2: columns: has no value. List the columns")]
    [InlineData("colums: [age]\n", "Did you mean 'columns'?")]
    [InlineData("min_cell: 5\nlayout: {encoding: klingon}\n", "line 2: layout.encoding: ")]
    public void ADamagedPolicyIsRefusedAndNotTakenForTheDefaults(string text, string cause)
    {
        using var folder = new ScratchFolder();
        string policy = folder.Write("policy.yaml", text);
        Assert.Contains(cause, Assert.Throws<InputException>(() => SitePolicy.Read(policy)).Message);
    }

    [Fact]
    public void APolicySavedOnWindowsAllowsItsColumnsInAnySpelling()
    {
        using var folder = new ScratchFolder();
        File.WriteAllText(folder["policy.yaml"], "min_cell: 11\r\ncolumns: [Sta\u0308dium]\r\n", Encoding.Unicode);

        var policy = SitePolicy.Read(folder["policy.yaml"]);

        Assert.Equal((11, true, false), (policy.MinCell, policy.Allows("st\u00e4dium"), policy.Allows("age")));
    }
}
