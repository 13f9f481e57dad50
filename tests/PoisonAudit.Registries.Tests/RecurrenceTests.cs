using System.Globalization;
using PoisonAudit.Core;
using PoisonAudit.Registries.Schedules;

namespace PoisonAudit.Registries.Tests;

public sealed class RecurrenceTests
{
    private static readonly DateTimeOffset Start = new(2027, 1, 31, 12, 0, 0, TimeSpan.Zero);

    [Theory]
    [InlineData("1mo", "2026-06-01", "2027-01-31T12:00")]
    [InlineData("1mo", "2027-01-31T12:00", "2027-02-28T12:00")]
    [InlineData("1mo", "2027-02-28T12:00", "2027-03-31T12:00")]
    [InlineData("3mo", "2047-02-01", "2047-04-30T12:00")]
    [InlineData("90m", "2027-02-01", "2027-02-01T01:30")]
    [InlineData("2w", "2027-03-01", "2027-03-14T12:00")]
    public void TheNextTimeIsCountedFromTheStart(string every, string now, string next) =>
        Assert.Equal(Time(next), Recurrence.Of(every, "renew", Start, Time(now)).Next);

    [Theory]
    [InlineData("")]
    [InlineData("0d")]
    [InlineData("30")]
    [InlineData("1.5h")]
    [InlineData("99999mo")]
    public void OtherTextIsNoPeriod(string every) =>
        Assert.Contains(
            "is not a period", Assert.Throws<InputException>(() => Recurrence.Of(every, "renew", null, Start)).Message);

    private static DateTimeOffset Time(string text) =>
        DateTimeOffset.Parse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal);
}
