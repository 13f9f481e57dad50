using System.Text;
using PoisonAudit.Core;

namespace PoisonAudit.Cli.Learners;

/// <summary>
/// Splits a command at its spaces. Quotes of either kind keep words together, and nothing else is special.
/// </summary>
internal static class CommandWords
{
    public static string[] Split(string command)
    {
        List<string> words = [];
        StringBuilder? word = null;
        char? quote = null;
        foreach (char letter in command + ' ')
        {
            if (quote is null && char.IsWhiteSpace(letter))
            {
                words.AddRange(word is null ? [] : [word.ToString()]);
                word = null;
                continue;
            }

            word ??= new();
            if (letter == quote)
            {
                quote = null;
            }
            else if (quote is null && letter is '"' or '\'')
            {
                quote = letter;
            }
            else
            {
                word.Append(letter);
            }
        }

        return quote is not null ? throw new InputException($"--learner: a {quote} is never closed. Close it.")
            : words is [] or ["", ..] ? throw new InputException("--learner: the command is empty. Name a program.")
            : [.. words];
    }
}
