using System.CommandLine;
using System.Runtime.InteropServices;
using PoisonAudit.Cli;
using PoisonAudit.Cli.Audits;
using PoisonAudit.Cli.Federation;
using PoisonAudit.Cli.Registries;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Studies;

using var stopping = new CancellationTokenSource();
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);

RootCommand root = new("Audits how far appended records can move an AIPW treatment-effect estimate.");

// Building the other commands would be a tenth of a small audit's time.
List<Command> commands = args switch
{
    ["audit", ..] => [AuditCommand.Create()],
    ["study", ..] => [StudyCommand.Create()],
    _ => All(),
};
commands.ForEach(root.Add);
return await ExitStatus.OfAsync(root.Parse(args, new() { ResponseFileTokenReplacer = null }), stopping.Token);

static List<Command> All() =>
[
    AuditCommand.Create(),
    InitCommand.Create(),
    RegistryCommands.Create(),
    StudyCommand.Create(),
    SiteCommands.Create(),
    .. RemoteCommands.All(),
];

// The first signal asks for a clean stop. A second one ends the process.
void Stop(PosixSignalContext signal)
{
    signal.Cancel = !stopping.IsCancellationRequested;
    _ = stopping.CancelAsync();
}
