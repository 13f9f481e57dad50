using System.CommandLine;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Site;

namespace PoisonAudit.Cli.Federation;

/// <summary><c>poisonaudit site check</c>.</summary>
internal static class SiteCheckCommand
{
    public static Command Create()
    {
        Argument<string> file = new("SPEC") { Description = "The network's spec." };
        Option<string> name = new("--name")
        {
            HelpName = "NAME",
            Description = "The site's name in data.sites. Default: the first that is not among the policy's peers.",
        };
        var (data, policy) = (SiteCommands.DataOption(), SiteCommands.PolicyOption());
        Command command = new("check", "Try a spec against a site's policy and table. Nothing is sent.")
        {
            file, data, policy, name,
        };
        command.SetAction(async (parsed, token) =>
        {
            var spec = SpecReader.Read(parsed.GetRequiredValue(file));
            var sample = await SpecTrial.RunAsync(
                spec, parsed.GetValue(name), parsed.GetRequiredValue(data),
                    SiteCommands.ReadPolicy(parsed.GetValue(policy)), token);
            Messages.Warnings(sample.Warnings);
            string[] lines =
            [
                $"The policy admits this audit, with {Wording.Count(sample.Sample.Reference.Count, "row")}.",
                .. SpecTrial.Describe(spec.WithCovariates(sample.Spec.Data.Covariates!, sample.Spec.Data.Categorical)),
            ];
            await parsed.InvocationConfiguration.Output.WriteLineAsync(
                string.Join(Environment.NewLine, lines.Select(Messages.Plain)));
        });
        return command;
    }
}
