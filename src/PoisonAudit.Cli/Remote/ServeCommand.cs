using System.CommandLine;
using Microsoft.Extensions.Logging;
using PoisonAudit.Core;
using PoisonAudit.Grains;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Server.SignIn;
using PoisonAudit.Server.Telemetry;

namespace PoisonAudit.Cli.Remote;

internal static class ServeCommand
{
    /// <summary>Only constants of the server appear here, so local commands do not load it.</summary>
    public static Command Create()
    {
        var command = new Command(
            "serve",
            "Run a server: one silo and the HTTP API, or one process of a cluster. Each option can also come from a "
            + "variable, such as POISONAUDIT_POSTGRES. POISONAUDIT_TOKEN sets the first administrator token.")
        {
            Flag("--state", "DIR", "The embedded server's folder.", ServerOptions.DefaultState),
            Flag("--urls", "URL", "Where to listen; separate several with semicolons.", ServerOptions.DefaultUrl),
            Flag("--role", "all|silo|api", "What this process runs.", "all"),
            Flag("--postgres", "CONNECTION", "Join the cluster in this PostgreSQL database."),
            Flag("--azure-storage", "CONNECTION", "Join the cluster in this storage account."),
            Flag("--cluster-name", "NAME", "Keeps clusters apart in one storage.", ServerOptions.DefaultClusterName),
            Flag("--storage-wait", "SECONDS", "Wait for storage at start.", ServerOptions.DefaultStorageWaitSeconds),
            Flag("--advertise", "ADDRESS", "The private address or host name of the Orleans ports.", "loopback"),
            Flag("--silo-port", "PORT", "For other silos.", "a free one, or 11111 with --advertise"),
            Flag("--gateway-port", "PORT", "For API processes.", "a free one, or 30000 with --advertise"),
            Flag("--tls-certificate", "FILE", "The PEM certificate for https URLs."),
            Flag("--tls-key", "FILE", "Its PEM key, unless the certificate's file holds it."),
            new Option<bool>("--behind-tls-proxy") { Description = "Allow http beyond loopback, because a proxy does TLS." },
            new Option<bool>("--restore-administrator") { Description = "Add POISONAUDIT_TOKEN to a server that has tokens." },
            Flag("--oidc-issuer", "URL", "The OpenID Connect provider whose people may sign in."),
            Flag("--oidc-client-id", "ID", "The dashboard's registration there."),
            Flag("--oidc-client-secret", "SECRET", "Its secret, if it has one."),
            Flag("--oidc-audience", "AUDIENCE", "Lets the API take access tokens that are meant for this."),
            Flag("--oidc-scope", "SCOPES", "What the dashboard asks for.", OidcSettings.DefaultScope),
            Flag("--oidc-roles-claim", "CLAIM", "The claim that lists a person's roles.", OidcSettings.DefaultRolesClaim),
            Flag("--oidc-role-prefix", "PREFIX", "A role reads PREFIX.PROJECT.ROLE.", OidcSettings.DefaultRolePrefix),
            Flag("--oidc-session-minutes", "N", "How long a sign-in lasts.", OidcSettings.DefaultSessionMinutes),
            Flag("--workers", "N", "Replications that each silo runs at a time.", "one for each core"),
            Flag("--max-running-jobs", "N", "Jobs that run at a time.", ClusterSettings.DefaultMaxRunningJobs),
            Flag("--max-open-jobs", "N", "Jobs that may be queued or running.", ClusterSettings.DefaultMaxOpenJobs),
            Flag("--max-replications", "N", "Replications in one study.", ClusterSettings.DefaultMaxReplications),
            Flag("--max-upload-mib", "N", "The largest upload.", ServerOptions.DefaultMaxUploadMiB),
            Flag("--max-requests-per-second", "N", "For each token.", ServerOptions.DefaultMaxRequestsPerSecond),
            Flag("--site-wait", "SECONDS", "How long a federated audit waits for a site.", ServerOptions.DefaultSiteWaitSeconds),
            Flag("--log-level", "debug|information|warning|error", "What to log on standard error.", "information"),
        };
        command.SetAction(RunAsync);
        return command;
    }

    private static Option<string> Flag(string name, string value, string description, object? otherwise = null) =>
        new(name) { HelpName = value, Description = otherwise is null ? description : $"{description} Default: {otherwise}." };

    private static async Task RunAsync(ParseResult parsed, CancellationToken token)
    {
        var flags = new ServeFlags(parsed);
        var options = Read(flags);
        InputException.ThrowIfAny(flags.Problems);

        await using var server = await AuditServer.StartAsync(options, null, token);
        var output = parsed.InvocationConfiguration.Output;
        if (server.InventedToken is { } secret)
        {
            await output.WriteLineAsync($"Administrator token, shown only this once: {secret}");
        }

        if (options.IsCluster && server.Silo is { } silo)
        {
            await output.WriteLineAsync($"Joined the cluster as silo {silo}");
        }

        await output.WriteLineAsync($"Listening on {string.Join(' ', server.Urls)}");
        await server.WaitForShutdownAsync(token);
    }

    private static ServerOptions Read(ServeFlags flags) => new()
    {
        State = flags.Text("--state") ?? ServerOptions.DefaultState,
        Urls = flags.Text("--urls"),
        Role = flags.Choice("--role", Enum.GetValues<ServerRole>()) ?? ServerRole.All,
        Postgres = flags.Text("--postgres"),
        AzureStorage = flags.Text("--azure-storage"),
        ClusterName = flags.Text("--cluster-name") ?? ServerOptions.DefaultClusterName,
        StorageWaitSeconds = flags.Number("--storage-wait") ?? ServerOptions.DefaultStorageWaitSeconds,
        Advertise = flags.Text("--advertise"),
        SiloPort = flags.Number("--silo-port"),
        GatewayPort = flags.Number("--gateway-port"),
        TlsCertificate = flags.Text("--tls-certificate"),
        TlsKey = flags.Text("--tls-key"),
        BehindTlsProxy = flags.Switch("--behind-tls-proxy"),
        FirstToken = ServerConnection.Variable(ServerConnection.TokenVariable),
        RestoreAdministrator = flags.Switch("--restore-administrator"),
        MaxUploadMiB = flags.Number("--max-upload-mib") ?? ServerOptions.DefaultMaxUploadMiB,
        MaxRequestsPerSecond = flags.Number("--max-requests-per-second") ?? ServerOptions.DefaultMaxRequestsPerSecond,
        SiteWaitSeconds = flags.Number("--site-wait") ?? ServerOptions.DefaultSiteWaitSeconds,
        LogLevel = flags.Choice("--log-level", LogLevel.Debug, LogLevel.Information, LogLevel.Warning, LogLevel.Error)
            ?? LogLevel.Information,
        Oidc = new OidcSettings
        {
            Issuer = flags.Text("--oidc-issuer"),
            ClientId = flags.Text("--oidc-client-id"),
            ClientSecret = flags.Text("--oidc-client-secret"),
            Audience = flags.Text("--oidc-audience"),
            Scope = flags.Text("--oidc-scope") ?? OidcSettings.DefaultScope,
            RolesClaim = flags.Text("--oidc-roles-claim") ?? OidcSettings.DefaultRolesClaim,
            RolePrefix = flags.Text("--oidc-role-prefix") ?? OidcSettings.DefaultRolePrefix,
            SessionMinutes = flags.Number("--oidc-session-minutes") ?? OidcSettings.DefaultSessionMinutes,
        },
        Otel = OtelSettings.FromEnvironment(),
        Cluster = new ClusterSettings
        {
            Workers = flags.Number("--workers") ?? Environment.ProcessorCount,
            MaxRunningJobs = flags.Number("--max-running-jobs") ?? ClusterSettings.DefaultMaxRunningJobs,
            MaxOpenJobs = flags.Number("--max-open-jobs") ?? ClusterSettings.DefaultMaxOpenJobs,
            MaxReplications = flags.Number("--max-replications") ?? ClusterSettings.DefaultMaxReplications,
        },
    };
}
