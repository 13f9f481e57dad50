using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text.Json;
using System.Text.Json.Nodes;
using k8s;
using k8s.Models;
using YamlDotNet.Serialization;

namespace PoisonAudit.Cli.Tests.Deployment;

/// <summary>The deployment files as their own tools render them, once for all tests.</summary>
internal static class DeploymentFiles
{
    public const string AzureCompose = "docker-compose.yml";
    public const string PostgresCompose = "deploy/compose.postgres.yml";

    public static readonly string Token = RandomNumberGenerator.GetHexString(64);

    public static readonly string DatabasePassword = RandomNumberGenerator.GetHexString(64);

    public static readonly (string Name, string? Value)[] Secrets =
    [
        ("POISONAUDIT_TOKEN", Token),
        ("AZURITE_KEY", Convert.ToBase64String(RandomNumberGenerator.GetBytes(32))),
        ("POSTGRES_PASSWORD", DatabasePassword),
    ];

    private static readonly Dictionary<string, Lazy<Task<JsonObject>>> Services =
        new[] { AzureCompose, PostgresCompose }.ToDictionary(file => file, file => new Lazy<Task<JsonObject>>(async () =>
        {
            using var compose = StartCompose(file, Secrets);
            return ParseYaml(await compose.SucceedAsync())["services"]!.AsObject();
        }));

    private static readonly Lazy<Task<string>> Manifests = new(KustomizeAsync);

    public static string PathOf(string file) => Path.Combine(Prerequisites.Checkout, file);

    public static JsonNode Yaml(string file) => ParseYaml(File.ReadAllText(PathOf(file)));

    public static Task<JsonObject> ComposeServicesAsync(string file) => Services[file].Value;

    public static Task<string> ManifestsAsync() => Manifests.Value;

    /// <summary>The strict loader refuses a field that Kubernetes does not have.</summary>
    public static List<object> Load(string manifests) => KubernetesYaml.LoadAllFromString(manifests, strict: true);

    public static V1PodSpec Pod(this List<object> objects, string deployment) =>
        objects.OfType<V1Deployment>().Single(found => found.Name() == deployment).Spec.Template.Spec;

    /// <summary>Renders the compose file with these variables, and none from a developer's own .env file.</summary>
    public static ChildProcess StartCompose(string file, IEnumerable<(string Name, string? Value)> variables) =>
        new(Prerequisites.Program("docker-compose"),
            ["--env-file", PathOf("tests/PoisonAudit.Cli.Tests/Deployment/empty.env"), "--file",
                PathOf(file), "--profile", "prometheus", "config"],
            variables);

    /// <summary>A command or other list, which compose may give as one string.</summary>
    public static string[] Words(JsonNode? node) =>
        node is JsonArray words
            ? [.. words.Select(word => $"{word}")]
            : $"{node}".Split(' ', StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Runs the manual's block of commands that starts so, in a folder.</summary>
    public static async Task FollowManualAsync(string start, string folder, params (string, string?)[] variables)
    {
        string block = File.ReadAllText(PathOf("docs/deployment.md")).Split("```sh\n").Single(
            text => text.StartsWith(start, StringComparison.Ordinal));
        string commands = block.Split("```")[0].Replace("deploy/", "\"$2\"/");
        using var shell = new ChildProcess(
            Prerequisites.Program("bash"),
            ["-ec", $"cd \"$1\"\n{commands}", "manual", folder, PathOf("deploy")],
            variables);
        await shell.SucceedAsync();
    }

    public static async Task<string> RunAsync(string program, params string[] arguments)
    {
        using var tool = new ChildProcess(Prerequisites.Program(program), arguments);
        return await tool.SucceedAsync();
    }

    private static async Task<string> SucceedAsync(this ChildProcess tool)
    {
        Assert.True(await tool.ExitCodeAsync() == 0, $"{tool.Output}\n{tool.Errors}");
        return tool.Output;
    }

    private static JsonNode ParseYaml(string text) =>
        JsonSerializer.SerializeToNode(new Deserializer().Deserialize(text))!;

    /// <summary>
    /// Some builds of kubectl first ask a cluster for its version, so this one's is a closed port of our own.
    /// </summary>
    private static async Task<string> KustomizeAsync()
    {
        using var home = new ScratchFolder();
        using var closed = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        closed.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        string config = home.Write("config", $$$"""
            current-context: none
            contexts: [{name: none, context: {cluster: none}}]
            clusters: [{name: none, cluster: {server: "http://{{{closed.LocalEndPoint}}}"}}]
            """);
        using var kubectl = new ChildProcess(
            Prerequisites.Program("kubectl"),
            ["kustomize", PathOf("k8s")],
            [("KUBECONFIG", config), ("HOME", home.Root)]);
        return await kubectl.SucceedAsync();
    }
}
