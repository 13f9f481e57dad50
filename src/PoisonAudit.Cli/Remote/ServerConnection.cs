using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using PoisonAudit.Core;
using PoisonAudit.Server.Access;

namespace PoisonAudit.Cli.Remote;

/// <summary>Where a server is, and how to be let in.</summary>
/// <param name="Url">Its root, which may have a path behind a proxy.</param>
/// <param name="Token">The secret to present.</param>
internal sealed record ServerConnection(Uri Url, string Token)
{
    public const string TokenVariable = "POISONAUDIT_TOKEN";
    public const string ProjectVariable = "POISONAUDIT_PROJECT";

    private const string AuthorityVariable = "POISONAUDIT_CA_FILE";
    private const string AllowHttpVariable = "POISONAUDIT_ALLOW_HTTP";

    /// <summary>A PEM file of the authorities to trust in place of the system's.</summary>
    public string? AuthorityFile { get; init; }

    /// <summary>By default, the only one in which the token has a role.</summary>
    public string? Project { get; init; } = Variable(ProjectVariable);

    /// <summary>How long to keep trying a server that has answered before, as when it restarts.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromMinutes(3);

    public static ServerConnection FromEnvironment(Uri url, string tokenVariable = TokenVariable)
    {
        if (url is not { IsAbsoluteUri: true, Scheme: "http" or "https", UserInfo: "", Query: "" })
        {
            throw new InputException("--server must be an http or https URL, such as http://127.0.0.1:5080.");
        }

        if (url is { Scheme: "http", IsLoopback: false } && Variable(AllowHttpVariable) != "true")
        {
            throw new InputException(
                $"--server {url} would send your token and data in clear. Use https, or on a private network set "
                + $"{AllowHttpVariable}=true.");
        }

        return Variable(tokenVariable) is { } token && token.All(letter => letter is > ' ' and <= '~')
            ? new ServerConnection(url, token) { AuthorityFile = Variable(AuthorityVariable) }
            : throw new InputException(
                $"Set {tokenVariable} to a token for {url}. The server's administrator issues them.");
    }

    /// <summary>An environment variable, with a blank one taken as unset.</summary>
    public static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name)?.Trim() is { Length: > 0 } value ? value : null;

    /// <summary>A client that honours the proxy variables beyond loopback, and follows no redirect.</summary>
    public HttpClient Open()
    {
        var handler = new SocketsHttpHandler
        {
            AllowAutoRedirect = false,
            UseProxy = !Url.IsLoopback,
            ConnectTimeout = TimeSpan.FromSeconds(10),
            Expect100ContinueTimeout = TimeSpan.FromSeconds(10),
            AutomaticDecompression = DecompressionMethods.All,
            SslOptions = { CertificateChainPolicy = AuthorityFile is null ? null : TrustOnly(AuthorityFile) },
        };
        var client = new HttpClient(handler)
        {
            BaseAddress = new Uri(Url.GetLeftPart(UriPartial.Path).TrimEnd('/') + "/"),
            Timeout = Timeout.InfiniteTimeSpan,
            DefaultRequestHeaders = { Authorization = new("Bearer", Token) },
        };
        if (Project is not null)
        {
            // A project's name needs no escaping, so anything that does is refused by the server as unknown.
            client.DefaultRequestHeaders.Add(AccessGate.ProjectHeader, Uri.EscapeDataString(Project));
        }

        return client;
    }

    public override string ToString() => Url.ToString();

    private static X509ChainPolicy TrustOnly(string file)
    {
        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
        };
        try
        {
            policy.CustomTrustStore.ImportFromPemFile(file);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException)
        {
            throw new InputException($"The certificate authority in {file} cannot be read. {error.Message}");
        }

        return policy.CustomTrustStore.Count > 0 ? policy : throw new InputException($"{file} holds no PEM certificate.");
    }
}
