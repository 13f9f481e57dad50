using System.Net;
using System.Text.RegularExpressions;
using PoisonAudit.Core;

namespace PoisonAudit.Server.Hosting;

/// <summary>Finds every bad setting before anything is opened.</summary>
internal static partial class ServerOptionsCheck
{
    private const int ShortestExposedToken = 20;

    public static void Run(ServerOptions options) =>
        InputException.ThrowIfAny(
        [
            .. Listening(options), .. Clustering(options), .. Token(options), .. Numbers(options),
            .. options.Oidc.Problems(), .. options.Otel.Problems(),
        ]);

    private static IEnumerable<string> Listening(ServerOptions options)
    {
        if (options.ListenUrls.Length == 0)
        {
            yield return $"--urls is empty. Give a URL such as {ServerOptions.DefaultUrl}.";
        }

        foreach (string text in options.ListenUrls)
        {
            if (Parse(text) is not { } url)
            {
                yield return $"--urls: '{text}' is not a URL without a path, such as {ServerOptions.DefaultUrl}.";
            }
            else if (url.Scheme == Uri.UriSchemeHttps && options.TlsCertificate is null)
            {
                yield return $"--urls: {text} needs a certificate. Give --tls-certificate and --tls-key.";
            }
            else if (url.Scheme == Uri.UriSchemeHttp && !IsLoopback(url) && !options.BehindTlsProxy)
            {
                yield return $"--urls: {text} would carry tokens and records in clear beyond this machine. Use https "
                    + "with --tls-certificate, or give --behind-tls-proxy if a proxy in front of this server does TLS.";
            }
            else if (url is { Host: "localhost", Port: 0 })
            {
                yield return $"--urls: {text} cannot take a free port. Write 127.0.0.1 for localhost.";
            }
        }

        if ((options.TlsCertificate ?? options.TlsKey) is not null
            && (options.TlsCertificate is null || options.ListenUrls.All(url => Parse(url)?.Scheme != Uri.UriSchemeHttps)))
        {
            yield return "TLS needs both --tls-certificate and an https URL in --urls.";
        }
    }

    private static IEnumerable<string> Clustering(ServerOptions options)
    {
        if (options is { Postgres: not null, AzureStorage: not null })
        {
            yield return "--postgres and --azure-storage each name a cluster's storage. Give one, as a flag or a variable.";
        }

        if (!options.IsCluster && options.Role != ServerRole.All)
        {
            yield return "--role silo and --role api need --postgres or --azure-storage, where processes find each other.";
        }

        if (!options.IsCluster && (options.Advertise is not null || options.GatewayPort is not null))
        {
            yield return "--advertise and --gateway-port need --postgres or --azure-storage: an embedded server is alone.";
        }

        if (options.SiloPort is not null && options.SiloPort == options.GatewayPort)
        {
            yield return "--silo-port and --gateway-port must differ.";
        }

        if (!ContainerName().IsMatch(options.ClusterName))
        {
            yield return "--cluster-name must be up to 50 lower-case letters, digits and single inner hyphens.";
        }
    }

    private static IEnumerable<string> Token(ServerOptions options)
    {
        if (options.FirstToken is not { } token)
        {
            if (options.RestoreAdministrator)
            {
                yield return "--restore-administrator needs the new token in POISONAUDIT_TOKEN.";
            }

            yield break;
        }

        if (token.Any(letter => letter is <= ' ' or > '~'))
        {
            yield return "POISONAUDIT_TOKEN must be printable ASCII without spaces.";
        }

        bool exposed = options.BehindTlsProxy || options.ListenUrls.Any(text => Parse(text) is { } url && !IsLoopback(url));
        if (exposed && token.Length < ShortestExposedToken)
        {
            yield return $"POISONAUDIT_TOKEN needs at least {ShortestExposedToken} characters on a server that others "
                + "can reach. Make one with: openssl rand -hex 32";
        }
    }

    private static IEnumerable<string> Numbers(ServerOptions options)
    {
        (string Flag, int? Value, int Most)[] numbers =
        [
            ("--silo-port", options.SiloPort, IPEndPoint.MaxPort),
            ("--gateway-port", options.GatewayPort, IPEndPoint.MaxPort),
            ("--storage-wait", options.StorageWaitSeconds, 3600),
            ("--site-wait", options.SiteWaitSeconds, 7 * 24 * 3600),
            ("--oidc-session-minutes", options.Oidc.SessionMinutes, 24 * 60),
            ("--max-upload-mib", options.MaxUploadMiB, 2000),
            ("--max-requests-per-second", options.MaxRequestsPerSecond, 1_000_000),
            ("--workers", options.Cluster.Workers, 1024),
            ("--max-open-jobs", options.Cluster.MaxOpenJobs, 10_000),
            ("--max-running-jobs", options.Cluster.MaxRunningJobs, 1000),
            ("--max-replications", options.Cluster.MaxReplications, 10_000_000),
        ];
        return numbers.Where(number => number.Value < 1 || number.Value > number.Most)
            .Select(number => $"{number.Flag} must be from 1 to {number.Most}, not {number.Value}.");
    }

    /// <summary>Kestrel also writes "every address" as * or +.</summary>
    private static Uri? Parse(string text) =>
        Uri.TryCreate(text.Replace("//*", "//0.0.0.0").Replace("//+", "//0.0.0.0"), UriKind.Absolute, out var url)
        && url is { Scheme: "http" or "https", PathAndQuery: "/", Fragment: "", UserInfo: "" }
        && (!url.IsLoopback || text.Contains($"//{url.Host}", StringComparison.OrdinalIgnoreCase))
            ? url
            : null;

    /// <summary>Kestrel listens on every address for any host name but localhost.</summary>
    private static bool IsLoopback(Uri url) =>
        url.Host == "localhost" || (IPAddress.TryParse(url.Host, out var address) && IPAddress.IsLoopback(address));

    [GeneratedRegex(@"\A(?=.{1,50}\z)[a-z0-9]+(-[a-z0-9]+)*\z")]
    private static partial Regex ContainerName();
}
