using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text.RegularExpressions;

namespace PoisonAudit.Tests;

/// <summary>A process that a test started, with its output. Disposing it kills it.</summary>
internal sealed class ChildProcess : IDisposable
{
    private readonly ConcurrentQueue<string> output = new();
    private readonly ConcurrentQueue<string> errors = new();
    private readonly Process process;

    /// <summary>Starts a program that inherits none of the POISONAUDIT_ variables of whoever runs the tests.</summary>
    public ChildProcess(
        string program, IEnumerable<string> arguments, params IEnumerable<(string Name, string? Value)> variables)
    {
        var start =
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true };
        var inherited = start.Environment.Keys.Where(name => name.StartsWith("POISONAUDIT_", StringComparison.Ordinal));
        inherited.ToList().ForEach(name => start.Environment.Remove(name));
        foreach (var (name, value) in variables)
        {
            start.Environment[name] = value;
        }

        process = Process.Start(start)!;
        process.OutputDataReceived += (_, line) => Keep(output, line.Data);
        process.ErrorDataReceived += (_, line) => Keep(errors, line.Data);
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
    }

    public int Id => process.Id;

    public bool HasEnded => process.HasExited;

    public string Output => string.Join('\n', output);

    public string Errors => string.Join('\n', errors);

    /// <summary>Waits for standard output to match, and gives the pattern's first group.</summary>
    public Task<string> AwaitOutputAsync(string pattern) =>
        Eventually.GetAsync($"output like '{pattern}'", async () =>
        {
            if (process.HasExited)
            {
                await ExitCodeAsync();
                Assert.True(
                    Regex.IsMatch(Output, pattern), $"The process ended with {process.ExitCode}: {Output} {Errors}");
            }

            return Regex.Match(Output, pattern) is { Success: true } match ? match.Groups[1].Value : null;
        });

    public async Task<int> ExitCodeAsync()
    {
        await process.WaitForExitAsync(TestContext.Current.CancellationToken).WaitAsync(TimeSpan.FromMinutes(5));
        return process.ExitCode;
    }

    /// <summary>Sends a signal such as INT or TERM to this process alone.</summary>
    public void Signal(string name)
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Windows has no signals");
        using var sender = Process.Start("sh", ["-c", $"kill -{name} {process.Id}"]);
        sender.WaitForExit();
    }

    /// <summary>Sends a signal that ends the process, and waits for that.</summary>
    public void Stop(string signal)
    {
        if (!process.HasExited)
        {
            Signal(signal);
        }

        process.WaitForExit();
    }

    /// <summary>Ends the process without warning, as a crash would.</summary>
    public void Kill()
    {
        process.Kill();
        process.WaitForExit();
    }

    public void Dispose()
    {
        Kill();
        process.Dispose();
    }

    private static void Keep(ConcurrentQueue<string> lines, string? line)
    {
        if (line is not null)
        {
            lines.Enqueue(line);
        }
    }
}
