using System.Diagnostics.CodeAnalysis;

namespace PoisonAudit.Data.Tables;

/// <summary>What a binary format demands of a sound file.</summary>
internal static class FormatRule
{
    /// <exception cref="InvalidDataException">The file is damaged.</exception>
    public static void Require([DoesNotReturnIf(false)] bool holds)
    {
        if (!holds)
        {
            throw new InvalidDataException();
        }
    }
}
