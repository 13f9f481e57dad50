using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;

namespace PoisonAudit.Tests;

/// <summary>A real PostgreSQL server in a scratch folder, with one database whose owner is no superuser.</summary>
internal sealed class Postgres : SharedStorage
{
    public const string Name = "poisonaudit";

    private readonly string programs = FindPrograms();
    private readonly ScratchFolder folder = new();
    private readonly IPEndPoint endpoint;
    private readonly string password;
    private ChildProcess? process;

    private Postgres(IPEndPoint endpoint, string password)
    {
        (this.endpoint, this.password) = (endpoint, password);
        ConnectionString = $"Host={endpoint};Database={Name};Username={Name};Password={password}";
    }

    public override string Flag => "--postgres";

    /// <summary>The variables with which PostgreSQL's own clients find this database.</summary>
    public (string Name, string? Value)[] ClientVariables =>
    [
        ("PGHOST", $"{endpoint.Address}"), ("PGPORT", $"{endpoint.Port}"),
        ("PGDATABASE", Name), ("PGUSER", Name), ("PGPASSWORD", password),
        ("PATH", programs + Path.PathSeparator + Environment.GetEnvironmentVariable("PATH")),
    ];

    /// <summary>Starts it, or skips the test when it is not installed.</summary>
    public static async Task<Postgres> StartAsync(IPEndPoint? endpoint = null, string? password = null)
    {
        var server = new Postgres(endpoint ?? FreeEndpoint(), password ?? RandomNumberGenerator.GetHexString(32));
        try
        {
            await server.CreateAsync();
            return server;
        }
        catch
        {
            server.Dispose();
            throw;
        }
    }

    /// <summary>Stops without a checkpoint or a word to its clients, so the next start recovers from the log.</summary>
    public void Crash()
    {
        process?.Stop("QUIT");
        process?.Dispose();
        process = null;
    }

    public async Task ResumeAsync()
    {
        process = Run(
            "postgres", "-D", folder["data"], "-h", $"{endpoint.Address}", "-p", $"{endpoint.Port}", "-k", "",
            "-c", "lc_messages=C");
        await Eventually.TrueAsync("PostgreSQL", () =>
        {
            Assert.False(process.HasEnded, process.Errors);
            return process.Errors.Contains("ready to accept connections", StringComparison.Ordinal);
        });
    }

    /// <summary>Runs a statement as the database's owner.</summary>
    public Task SqlAsync(string sql) => SqlAsync(Name, sql);

    public override void Dispose()
    {
        Crash();
        folder.Dispose();
    }

    /// <summary>Debian keeps the server's programs off the PATH.</summary>
    private static string FindPrograms()
    {
        const string Debian = "/usr/lib/postgresql";
        string? initdb = (Directory.Exists(Debian) ? Directory.GetDirectories(Debian) : [])
            .Select(version => Path.Combine(version, "bin", "initdb"))
            .FirstOrDefault(File.Exists);
        return Path.GetDirectoryName(initdb ?? Prerequisites.Program("initdb"))!;
    }

    private static IPEndPoint FreeEndpoint()
    {
        using var probe = new TcpListener(IPAddress.Loopback, 0);
        probe.Start();
        return (IPEndPoint)probe.LocalEndpoint;
    }

    private static async Task SucceedAsync(ChildProcess tool)
    {
        using (tool)
        {
            Assert.True(await tool.ExitCodeAsync() == 0, tool.Errors);
        }
    }

    private async Task CreateAsync()
    {
        string file = folder.Write("password", password);
        if (Environment.IsPrivilegedProcess)
        {
            await SucceedAsync(new ChildProcess("chown", ["-R", "nobody", folder.Root]));
        }

        await SucceedAsync(Run(
            "initdb", "-D", folder["data"], "--username=postgres", $"--pwfile={file}", "--auth=scram-sha-256",
            "--encoding=UTF8", "--no-locale", "--no-sync"));
        await ResumeAsync();
        await SqlAsync("postgres", $"CREATE ROLE {Name} LOGIN PASSWORD '{password}'");
        await SqlAsync("postgres", $"CREATE DATABASE {Name} OWNER {Name}");
    }

    private Task SqlAsync(string user, string sql) =>
        SucceedAsync(new ChildProcess(
            Path.Combine(programs, "psql"), ["-X", "-U", user, "-d", user, "-c", sql], ClientVariables));

    /// <summary>PostgreSQL refuses to run as root.</summary>
    private ChildProcess Run(string program, params string[] arguments)
    {
        string path = Path.Combine(programs, program);
        string[] asNobody = ["--reuid=nobody", "--regid=nogroup", "--clear-groups"];
        return Environment.IsPrivilegedProcess
            ? new(Prerequisites.Program("setpriv"), [.. asNobody, path, .. arguments])
            : new(path, arguments);
    }
}
