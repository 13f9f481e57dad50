using System.CommandLine;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Core;
using PoisonAudit.Site;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Cli.Federation;

/// <summary><c>poisonaudit site run</c>.</summary>
internal static class SiteRunCommand
{
    private const string TokenVariable = "POISONAUDIT_SITE_TOKEN";

    public static Command Create()
    {
        var server = RemoteCommands.ServerOption($"The coordinator, with the site's token in {TokenVariable}.");
        server.Required = true;
        var (data, state, policy) = (SiteCommands.DataOption(), SiteCommands.StateOption(), SiteCommands.PolicyOption());
        Command command = new("run", "Answer a coordinator's audits from a local table. It only dials out.")
        {
            server, data, state, policy,
        };
        command.SetAction((parsed, token) => RunAsync(
            parsed.GetRequiredValue(server),
            parsed.GetRequiredValue(data),
            parsed.GetRequiredValue(state),
            parsed.GetValue(policy),
            token));
        return command;
    }

    private static async Task RunAsync(
        Uri server, string data, string state, string? policyFile, CancellationToken token)
    {
        var policy = SiteCommands.ReadPolicy(policyFile);
        var patience = TimeSpan.FromSeconds(2);
        var connection = ServerConnection.FromEnvironment(server, TokenVariable) with
        {
            Patience = patience,
            Project = null,
        };

        // A coordinator that is away is waited for. One that fails in any other way before it has ever answered,
        // as with an unknown certificate, was set up wrongly.
        bool answered = false, away = false;
        using var client = new ServerClient(connection) { Waiting = _ => away = true };
        await using var node = await SiteNode.StartAsync(data, state, policy, null, token);
        try
        {
            await node.ServeAsync(DialAsync, token);
        }
        catch (OperationCanceledException) when (token.IsCancellationRequested)
        {
            // A signal is the usual way to stop.
        }

        async Task<Assignment> DialAsync(Exchange exchange, CancellationToken stop)
        {
            try
            {
                away = false;
                var assignment = await client.CallAsync<Assignment>(HttpMethod.Post, Exchange.Route, exchange, stop);
                answered = true;
                return assignment;
            }
            catch (ServerException error) when (!answered && !away)
            {
                throw new InputException(error.Message);
            }
        }
    }
}
