using System.CommandLine;
using System.Globalization;
using System.Text.RegularExpressions;

namespace PoisonAudit.Cli.Remote;

/// <summary>A flag that takes a time in UTC, or a number of hours or days from now.</summary>
internal static partial class TimeOption
{
    public static Option<DateTimeOffset?> Ahead(string name, string description) => Create(name, description, 1);

    public static Option<DateTimeOffset?> Ago(string name, string description) => Create(name, description, -1);

    private static Option<DateTimeOffset?> Create(string name, string description, int sign) => new(name)
    {
        HelpName = "TIME",
        Description = $"{description} A date or time in UTC, or hours or days {(sign > 0 ? "from now" : "ago")}: 12h, 90d.",
        CustomParser = given =>
        {
            var time = Parse(given.Tokens[0].Value, sign);
            if (time is null)
            {
                given.AddError($"{name} must be a time such as 2030-01-31, 2030-01-31T14:30, 12h or 90d.");
            }

            return time;
        },
    };

    private static DateTimeOffset? Parse(string text, int sign)
    {
        if (Distance().IsMatch(text))
        {
            int hours = int.Parse(text[..^1], CultureInfo.InvariantCulture) * (text[^1] == 'd' ? 24 : 1);
            return DateTimeOffset.UtcNow.AddHours(sign * hours);
        }

        // Only with the year first, since 01/02 is another day in each country.
        return YearFirst().IsMatch(text)
            && DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var time)
                ? time
                : null;
    }

    [GeneratedRegex(@"\A[0-9]{1,5}[hd]\z")]
    private static partial Regex Distance();

    [GeneratedRegex(@"\A[0-9]{4}-")]
    private static partial Regex YearFirst();
}
