using System.Security.Cryptography;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using k8s.Models;
using PoisonAudit.Cli.Tests.Cluster;
using static PoisonAudit.Cli.Tests.Deployment.DeploymentFiles;

namespace PoisonAudit.Cli.Tests.Deployment;

/// <summary>
/// Containers as plain processes. Each host gets a loopback address of its own, which takes the place of its name and
/// of its 0.0.0.0 and 127.0.0.1. Ports, flags and variables stay as the files have them.
/// </summary>
internal sealed partial class LoopbackDeployment(string composeFile) : IDisposable
{
    private static readonly string[] Hosts =
        ["azurite", "postgres", "collector", "silo-1", "silo-2", "api", "silo-pod", "api-pod"];

    private readonly string network =
        $"127.{RandomNumberGenerator.GetInt32(64, 128)}.{RandomNumberGenerator.GetInt32(256)}";
    private readonly Dictionary<string, ChildProcess> processes = [];
    private readonly ScratchFolder volume = new();

    public ChildProcess this[string host] => processes[host];

    public string ComposeFile => composeFile;

    public Task<JsonObject> ServicesAsync() => ComposeServicesAsync(composeFile);

    public string AddressOf(string host) => $"{network}.{Array.IndexOf(Hosts, host) + 1}";

    /// <summary>A setting as this host must have it.</summary>
    public string Localise(string text, string host) =>
        text == "/data" ? volume.Root
        : HostName().Replace(text, name => AddressOf(char.IsDigit(name.Value[0]) ? host : name.Value));

    public async Task<Dictionary<string, string>> VariablesAsync(string service) =>
        (await ServicesAsync())[service]!["environment"]!.AsObject()
        .ToDictionary(variable => variable.Key, variable => Localise($"{variable.Value}", service));

    public async Task StartServiceAsync(string name)
    {
        string[] command = Words((await ServicesAsync())[name]!["command"]);
        Start(name, command, await VariablesAsync(name));
    }

    /// <summary>Resolves a pod's references as a kubelet would.</summary>
    public void StartPod(string host, V1Container container, V1ConfigMap settings, Dictionary<string, string> secret)
    {
        Assert.Equal(settings.Name(), container.EnvFrom.Single().ConfigMapRef.Name);
        var variables = new Dictionary<string, string>(settings.Data);
        foreach (var variable in container.Env)
        {
            var source = variable.ValueFrom;
            if (source.FieldRef?.FieldPath == "status.podIP")
            {
                variables[variable.Name] = AddressOf(host);
            }
            else if (source.SecretKeyRef.Optional != true || secret.ContainsKey(source.SecretKeyRef.Key))
            {
                variables[variable.Name] = secret[source.SecretKeyRef.Key];
            }
        }

        Start(host, container.Args, variables);
    }

    public void Dispose()
    {
        foreach (var process in processes.Values)
        {
            process.Dispose();
        }

        volume.Dispose();
    }

    /// <summary>Our image's entry point is the tool, and Azurite's image has none.</summary>
    private void Start(string host, IEnumerable<string> command, Dictionary<string, string> settings)
    {
        string[] words = [.. command.Select(word => Localise(word, host))];
        var variables = settings.Select(setting => (setting.Key, (string?)setting.Value))
            .Concat([("http_proxy", null), ("HTTP_PROXY", null), ("all_proxy", null), ("ALL_PROXY", null)]);
        processes[host] = host == "azurite"
            ? new ChildProcess(Prerequisites.Program(words[0]), words[1..], variables)
            : ToolProcess.Start(words, variables);
    }

    [GeneratedRegex(@"(?<=//)(azurite|collector)(?=:)|(?<=Host=)postgres|^silo-\d$|0\.0\.0\.0|127\.0\.0\.1")]
    private static partial Regex HostName();
}
