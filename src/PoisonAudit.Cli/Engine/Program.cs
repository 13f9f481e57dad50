using PoisonAudit.Cli;
using PoisonAudit.Cli.Audits;
using PoisonAudit.Cli.Engine;
using PoisonAudit.Cli.Frames;
using PoisonAudit.Cli.Studies;
using PoisonAudit.Studies;

StudyPlan.Wire.Options.TypeInfoResolver = PlanJson.Default;
return await Tool.RunAsync(
    args, [AuditCommand.Create(null), InitCommand.Create(), StudyCommand.Create(null), FrameCommand.Create()]);
