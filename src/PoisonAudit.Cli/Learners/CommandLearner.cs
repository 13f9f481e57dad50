using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using PoisonAudit.Core;
using PoisonAudit.Core.Learners;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;

namespace PoisonAudit.Cli.Learners;

/// <summary>A learner that is a program, run without a shell as <c>COMMAND INPUT.csv OUTPUT.csv SEED</c>.</summary>
internal sealed class CommandLearner(string[] words, TimeSpan limit) : ILearner
{
    /// <summary>A worker that the learner left running may hold its output open for good.</summary>
    private static readonly TimeSpan LastWords = TimeSpan.FromSeconds(1);

    public async Task<LearnerOutput> FitAsync(Table input, int seed, CancellationToken cancellation)
    {
        // Only its owner can read this folder.
        var folder = Directory.CreateTempSubdirectory("poisonaudit-");
        var printed = new OutputTail();
        try
        {
            string inputFile = Path.Combine(folder.FullName, "input.csv");
            string outputFile = Path.Combine(folder.FullName, "output.csv");
            WriteCsv(inputFile, input);
            await RunAsync([inputFile, outputFile, seed.ToString(CultureInfo.InvariantCulture)], printed, cancellation);
            return new(ReadOutput(outputFile, cancellation), printed.Lines());
        }
        catch (InputException refusal)
        {
            throw new InputException([.. refusal.Problems, .. printed.Lines()]);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    /// <summary>A program reads this file, so no cell is disarmed for a spreadsheet as in our results.</summary>
    private static void WriteCsv(string path, Table table)
    {
        static string Quoted(string text) => $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
        static string Cell(string text) => text.AsSpan().ContainsAny(",\"\r\n") ? Quoted(text) : text;

        using var file = new StreamWriter(path) { NewLine = "\n" };
        file.WriteLine(string.Join(',', table.Columns.Select(column => Cell(column.Name))));
        for (int row = 0; row < table.Count; row++)
        {
            file.WriteLine(string.Join(',', table.Columns.Select(column => Cell(column.Format(row)))));
        }
    }

    private static Table ReadOutput(string path, CancellationToken cancellation)
    {
        if (!File.Exists(path))
        {
            throw new InputException("It wrote no output. Write the predictions to the path in its last argument but one.");
        }

        using var stream = File.OpenRead(path);
        return TableReader.Read(stream, "its output", spec: null, cancellation);
    }

    private async Task RunAsync(string[] arguments, OutputTail printed, CancellationToken cancellation)
    {
        using var process = Start(arguments);
        process.StandardInput.Close();
        var reading = Task.WhenAll(printed.FollowAsync(process.StandardOutput), printed.FollowAsync(process.StandardError));
        try
        {
            await process.WaitForExitAsync(cancellation).WaitAsync(limit, cancellation);
        }
        catch (TimeoutException)
        {
            throw new InputException(LearnerFlags.TooSlow(limit));
        }
        finally
        {
            process.Kill(entireProcessTree: true);
            await process.WaitForExitAsync(CancellationToken.None);
            await Task.WhenAny(reading, Task.Delay(LastWords, CancellationToken.None));
        }

        if (process.ExitCode != 0)
        {
            throw new InputException($"{Wording.Quote(words[0])} ended with status {process.ExitCode}.");
        }
    }

    private Process Start(string[] arguments)
    {
        try
        {
            return Process.Start(new ProcessStartInfo(words[0], [.. words[1..], .. arguments])
            {
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            })!;
        }
        catch (Win32Exception refusal)
        {
            throw new InputException(
                $"{Wording.Quote(words[0])} cannot be started ({new Win32Exception(refusal.NativeErrorCode).Message}). "
                + "Name a program on the PATH, or give its path. No shell is used.");
        }
    }
}
