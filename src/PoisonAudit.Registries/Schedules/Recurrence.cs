using System.Globalization;
using System.Text.RegularExpressions;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Registries.Schedules;

/// <summary>Something that happens again and again, counted from a start so that it never drifts.</summary>
/// <param name="Every">A whole number and a unit, such as <c>12h</c>, <c>7d</c> or <c>3mo</c>.</param>
/// <param name="Start">One of its times, perhaps long past.</param>
/// <param name="Next">The earliest time that has not been dealt with.</param>
[GenerateSerializer, Immutable]
internal sealed partial record Recurrence(string Every, DateTimeOffset Start, DateTimeOffset Next)
{
    private static readonly TimeSpan Longest = TimeSpan.FromDays(120 * 31);

    /// <summary>
    /// It first happens at the start if that is still to come, and otherwise a whole number of periods later.
    /// </summary>
    public static Recurrence Of(string every, string key, DateTimeOffset? start, DateTimeOffset now)
    {
        if (!Period().IsMatch(every) || Parse(every).Length > Longest)
        {
            throw new InputException($"{key}: {Wording.Quote(every)} is not a period. Write a number and one of s, m, "
                + "h, d, w and mo, such as 30d or 1mo, up to ten years; or write never.");
        }

        return start?.Year is < 2000 or > 3000
            ? throw new InputException("start must lie from the year 2000 to 3000.")
            : new Recurrence(every, (start ?? now).ToUniversalTime(), now).After(now);
    }

    /// <summary>Moves on to the first time after the given one. Times that were missed meanwhile count as one.</summary>
    public Recurrence After(DateTimeOffset time)
    {
        var (length, months) = Parse(Every);
        long count = Math.Max(0, (time - Start).Ticks / length.Ticks);
        while (At(count) <= time)
        {
            count++;
        }

        return this with { Next = At(count) };

        DateTimeOffset At(long periods) =>
            months > 0 ? Start.AddMonths((int)periods * months) : Start.AddTicks(periods * length.Ticks);
    }

    /// <summary>A period's greatest length, and its calendar months if it is counted in those.</summary>
    private static (TimeSpan Length, int Months) Parse(string every)
    {
        var parts = Period().Match(every).Groups;
        int count = int.Parse(parts[1].Value, CultureInfo.InvariantCulture);
        long seconds = parts[2].Value switch
        {
            "s" => 1,
            "m" => 60,
            "h" => 3600,
            "d" => 86_400,
            "w" => 7 * 86_400,
            _ => 31 * 86_400,
        };
        return (TimeSpan.FromSeconds(count * seconds), parts[2].Value == "mo" ? count : 0);
    }

    [GeneratedRegex(@"\A([1-9][0-9]{0,4})(s|m|h|d|w|mo)\z")]
    private static partial Regex Period();
}
