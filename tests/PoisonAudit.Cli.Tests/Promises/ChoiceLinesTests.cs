namespace PoisonAudit.Cli.Tests.Promises;

public sealed class ChoiceLinesTests
{
    [Theory]
    [InlineData("x: a | c", "x: a | b | c", "x: a | c;x: or b")]
    [InlineData("x: a | c;x: or b", "x: a | b | c | d", "x: a | c;x: or b;x: or d")]
    [InlineData("x: by kind, a | c", "x: by kind, a | b | c", "x: by kind, a | c;x: by kind, or b")]
    [InlineData("steps: a, c", "steps: a, b, c", "steps: a, c;steps: or b")]
    [InlineData("x: a | c", "x: a | b", "x: a | b")]
    [InlineData("x: a | c;x: or b", "x: a | c", "x: a | c")]
    [InlineData("x: number", "x: text", "x: text")]
    public void OnlyAListThatKeepsEveryChoiceKeepsItsLine(string promised, string now, string expected) =>
        Assert.Equal(expected.Split(';'), ChoiceLines.Keeping(promised.Split(';'), [now]));
}
