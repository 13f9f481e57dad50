using System.CommandLine;
using PoisonAudit.Cli;
using PoisonAudit.Cli.Audits;
using PoisonAudit.Cli.Federation;
using PoisonAudit.Cli.Frames;
using PoisonAudit.Cli.Registries;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Studies;

// Declaring the other commands loads the server's libraries, which local work does without.
return await Tool.RunAsync(args, args switch
{
    ["audit", ..] => [AuditCommand.Create()],
    ["study", ..] => [StudyCommand.Create()],
    [FrameCommand.Name, ..] => [FrameCommand.Create()],
    _ => All(),
});

static List<Command> All() =>
[
    AuditCommand.Create(),
    InitCommand.Create(),
    RegistryCommands.Create(),
    StudyCommand.Create(),
    SiteCommands.Create(),
    .. RemoteCommands.All(),
];
