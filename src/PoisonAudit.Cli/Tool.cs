using System.CommandLine;
using System.Runtime.InteropServices;

namespace PoisonAudit.Cli;

/// <summary>Runs one command line to its exit status, for the full tool and for the native engine.</summary>
internal static class Tool
{
    public static async Task<int> RunAsync(string[] arguments, List<Command> commands)
    {
        using var stopping = new CancellationTokenSource();
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);

        RootCommand root = new(
            "Audits how far appended, removed or altered records can move an AIPW treatment-effect estimate.");
        commands.ForEach(root.Add);
        var parsed = root.Parse(arguments, new() { ResponseFileTokenReplacer = null });
        return await ExitStatus.OfAsync(parsed, stopping.Token);

        // The first signal asks for a clean stop. A second one ends the process.
        void Stop(PosixSignalContext signal)
        {
            signal.Cancel = !stopping.IsCancellationRequested;
            _ = stopping.CancelAsync();
        }
    }
}
