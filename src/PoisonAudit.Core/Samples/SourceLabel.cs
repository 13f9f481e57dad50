namespace PoisonAudit.Core.Samples;

/// <summary>Labels of sources. A level declared within another carries the outer label too.</summary>
internal static class SourceLabel
{
    // The unit separator cannot be confused with a slash inside a user's label.
    private const char Separator = '\u001f';

    public static string Join(string outer, string inner) => outer + Separator + inner;

    public static string Display(string label) => label.Replace(Separator, '/');

    public static string Inner(string label) => label[(label.LastIndexOf(Separator) + 1)..];

    /// <summary>One of the labels that were joined, outermost first.</summary>
    public static string Part(string label, int index) => label.Split(Separator)[index];

    /// <summary>The label's capacity: its own override, else that of its inner part, else the level's.</summary>
    public static int Capacity(Specs.Level level, string label) =>
        level.Overrides is { } overrides
        && (overrides.TryGetValue(Display(label), out int capacity)
            || overrides.TryGetValue(Inner(label), out capacity))
            ? capacity
            : level.Capacity;
}
