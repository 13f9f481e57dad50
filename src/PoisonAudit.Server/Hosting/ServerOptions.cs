using Microsoft.Extensions.Logging;
using PoisonAudit.Grains;
using PoisonAudit.Server.SignIn;
using PoisonAudit.Server.Telemetry;

namespace PoisonAudit.Server.Hosting;

/// <summary>The settings of one server process. <see cref="ServerOptionsCheck"/> names the bad ones.</summary>
internal sealed record ServerOptions
{
    public const string DefaultState = "poisonaudit-state";
    public const string DefaultUrl = "http://127.0.0.1:5080";
    public const string DefaultClusterName = "poisonaudit";
    public const int DefaultMaxUploadMiB = 512;
    public const int DefaultMaxRequestsPerSecond = 2000;
    public const int DefaultStorageWaitSeconds = 60;
    public const int DefaultSiteWaitSeconds = 300;

    /// <summary>The embedded server's folder. A cluster has none.</summary>
    public string State { get; init; } = DefaultState;

    /// <summary>URLs to listen on, separated by semicolons. Port zero takes a free port.</summary>
    public string? Urls { get; init; }

    public ServerRole Role { get; init; }

    public string? AzureStorage { get; init; }

    public string? Postgres { get; init; }

    /// <summary>Keeps clusters apart in one database or storage account.</summary>
    public string ClusterName { get; init; } = DefaultClusterName;

    public int StorageWaitSeconds { get; init; } = DefaultStorageWaitSeconds;

    /// <summary>The private address or host name of the Orleans ports. Without one they stay on loopback.</summary>
    public string? Advertise { get; init; }

    public int? SiloPort { get; init; }

    public int? GatewayPort { get; init; }

    public string? TlsCertificate { get; init; }

    public string? TlsKey { get; init; }

    /// <summary>The operator's statement that a proxy in front of this server does TLS.</summary>
    public bool BehindTlsProxy { get; init; }

    /// <summary>The administrator token of a server that has no token yet.</summary>
    public string? FirstToken { get; init; }

    /// <summary>Adds <see cref="FirstToken"/> even to a server that has tokens.</summary>
    public bool RestoreAdministrator { get; init; }

    public int MaxUploadMiB { get; init; } = DefaultMaxUploadMiB;

    /// <summary>For each token, in each API process.</summary>
    public int MaxRequestsPerSecond { get; init; } = DefaultMaxRequestsPerSecond;

    /// <summary>How long a federated audit waits for one answer from a site.</summary>
    public int SiteWaitSeconds { get; init; } = DefaultSiteWaitSeconds;

    /// <summary>Of our own messages. Orleans and ASP.NET Core log warnings and worse.</summary>
    public LogLevel LogLevel { get; init; } = LogLevel.Information;

    public ClusterSettings Cluster { get; init; } = new();

    public OidcSettings Oidc { get; init; } = new();

    public OtelSettings Otel { get; init; } = OtelSettings.None;

    public bool IsCluster => (Postgres ?? AzureStorage) is not null;

    public bool HostsSilo => Role != ServerRole.Api;

    public bool ServesApi => Role != ServerRole.Silo;

    /// <summary>A bare silo takes a free port, so that several can share a machine.</summary>
    public string[] ListenUrls =>
        (Urls ?? (ServesApi ? DefaultUrl : "http://127.0.0.1:0"))
        .Split(';', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    /// <summary>The generated form would print the token and the connection string.</summary>
    public override string ToString() => nameof(ServerOptions);
}

internal enum ServerRole
{
    All,
    Silo,
    Api,
}
