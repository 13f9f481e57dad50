using System.CommandLine;
using System.Text.Json;
using PoisonAudit.Cli.Terminal;

namespace PoisonAudit.Cli.Remote;

internal static class TokenCommands
{
    public static Command Create() =>
        new("token", "Create, list and revoke a server's tokens.") { Issue(), List(), Revoke() };

    public static Option<DateTimeOffset?> Expires() => TimeOption.Ahead("--expires", "When the token stops working.");

    /// <summary>Prints a new token's secret, and nothing else, on standard output.</summary>
    public static async Task IssueAsync(
        ServerClient client, ParseResult parsed, string route, object request, CancellationToken token)
    {
        var issued = await client.CallAsync<Issued>(HttpMethod.Post, route, request, token);
        await parsed.InvocationConfiguration.Output.WriteLineAsync(issued.Secret);
        await parsed.InvocationConfiguration.Error.WriteLineAsync(Messages.Plain(
            $"Created token {issued.Token.Id} for {issued.Token.Name}. The server keeps only its hash, so it cannot "
            + "be shown again."));
    }

    private static Command Issue()
    {
        var name = new Argument<string>("NAME") { Description = "Who or what will hold it." };
        var role = new Option<string>("--role") { Description = "What it may do.", Required = true }
            .AcceptOnlyFromAmong("administrator", "analyst", "viewer");
        var expires = Expires();
        return new Command("create", "Print a new token.") { name, role, expires }.Calling((client, parsed, token) =>
        {
            var request = new
            {
                Name = parsed.GetValue(name),
                Role = parsed.GetValue(role),
                Expires = parsed.GetValue(expires),
            };
            return IssueAsync(client, parsed, "v1/tokens", request, token);
        });
    }

    private static Command List() =>
        new Command("list", "List tokens, without their secrets.").Showing<Listed>(
            (client, _, token) => client.GetAsync<JsonElement>("v1/tokens", token),
            listed => Rows(listed.Tokens));

    private static Command Revoke()
    {
        var id = new Argument<string>("ID") { Description = "From `token list`." };
        return new Command("revoke", "Revoke a token, at once and for good.") { id }.Showing<Token>(
            (client, parsed, token) => client.CallAsync<JsonElement>(
                HttpMethod.Delete, $"v1/tokens/{Uri.EscapeDataString(parsed.GetRequiredValue(id))}", null, token),
            revoked => Rows([revoked]));
    }

    private static IEnumerable<string[]> Rows(Token[] tokens) =>
        tokens.Select(token => new[]
            {
                token.Id,
                token.Scope is null ? token.Role : $"{token.Role} ({token.Scope})",
                RemoteCommands.Stamp(token.Created),
                State(token),
                token.Name,
            })
            .Prepend(["ID", "ROLE", "CREATED", "STATE", "NAME"]);

    private static string State(Token token) => token switch
    {
        { Revoked: not null } => "revoked",
        { Expires: { } end } when end <= DateTimeOffset.UtcNow => "expired",
        { Expires: { } end } => $"valid until {RemoteCommands.Stamp(end)}",
        _ => "valid",
    };

    private sealed record Token(
        string Id, string Name, string Role, DateTimeOffset Created, string? Scope = null, DateTimeOffset? Revoked = null,
        DateTimeOffset? Expires = null);

    private sealed record Issued(string Secret, Token Token);

    private sealed record Listed(Token[] Tokens);
}
