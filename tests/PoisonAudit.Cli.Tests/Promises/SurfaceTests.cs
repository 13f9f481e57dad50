using System.CommandLine;
using System.Reflection;
using System.Text.Json;
using System.Text.RegularExpressions;
using PoisonAudit.Cli.Audits;
using PoisonAudit.Cli.Federation;
using PoisonAudit.Cli.Registries;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Studies;
using PoisonAudit.Cli.Tests.Cluster;
using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Wire;
using PoisonAudit.Data;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;
using PoisonAudit.Studies;
using PoisonAudit.Studies.Plans;

namespace PoisonAudit.Cli.Tests.Promises;

public sealed partial class SurfaceTests
{
    private static readonly JsonSerializerOptions Indented = new() { WriteIndented = true, NewLine = "\n" };

    [Fact]
    public void OnlyTheLibrarysTypesArePublic()
    {
        var signatures = new Signatures();
        var types = ArchitectureTests.Assemblies.SelectMany(name => Assembly.Load(name).ExportedTypes).ToList();

        Assert.All(types, type => Assert.Same(typeof(Audit).Assembly, type.Assembly));
        Snapshot.Match(
            "library.txt", types.OrderBy(type => type.FullName, StringComparer.Ordinal).SelectMany(signatures.Of));
    }

    [Fact]
    public async Task CommandsAndFlags()
    {
        Command[] commands =
        [
            AuditCommand.Create(), InitCommand.Create(), RegistryCommands.Create(), StudyCommand.Create(),
            SiteCommands.Create(), .. RemoteCommands.All(),
        ];

        string help = (await ToolProcess.RunAsync(0, ["--help"])).Output;

        Assert.Equal(
            ListedCommand().Matches(help.Split("Commands:")[1]).Select(match => match.Groups[1].Value).Order(),
            commands.Select(command => command.Name).Order());
        Snapshot.Match("commands.txt", Describe(commands, "poisonaudit"));
    }

    [Fact]
    public async Task TheOpenApiDocument()
    {
        using var folder = new ScratchFolder();
        using var server = await ServerProcess.StartAsync("--state", folder.Root);

        var document = await server.Api.GetAsync("/v1/openapi.json");

        Snapshot.Match("openapi.json", document.ToJsonString(Indented).Split('\n'));
    }

    /// <summary>A reader lists the keys that it knows when it refuses one that is like none of them.</summary>
    [Fact]
    public void TheKeysOfSpecsPoliciesAndGrids()
    {
        using var folder = new ScratchFolder();
        string[] sections =
        [
            "", "data", "model", "model.predictions", "catalog", "capacities", "capacities.levels[]",
            "capacities.crossed[]", "audit", "safeguards", "safeguards.caps", "safeguards.policies.NAME",
            "safeguards.quota",
        ];

        Snapshot.Match("keys.txt",
        [
            .. sections.SelectMany(section => Keys("spec", section, path => SpecReader.Read(path))),
            .. Keys("policy", "", SitePolicy.Read),
            .. Keys("policy", "layout", SitePolicy.Read),
            .. Keys("grid", "", GridReader.Read),
        ]);

        IEnumerable<string> Keys(string file, string section, Func<string, object> read)
        {
            string yaml = section.Split('.', StringSplitOptions.RemoveEmptyEntries).AsEnumerable().Reverse().Aggregate(
                "{zzzzzzzz: 1}",
                (inner, key) => key is [.. var list, '[', ']'] ? $"{{{list}: [{inner}]}}" : $"{{{key}: {inner}}}");
            string refusal = Assert.Throws<InputException>(() => read(folder.Write("keys.yaml", yaml))).Message;
            return Assert.Single(KnownKeys().Matches(refusal)).Groups[1].Value
                .Split([", ", " and "], StringSplitOptions.None)
                .Order(StringComparer.Ordinal)
                .Select(key => $"{file}: {$"{section}.{key}".TrimStart('.')}");
        }
    }

    [Fact]
    public void TheResult() =>
        Snapshot.Match("result.txt", JsonShape.Of(typeof(AuditResult), ResultJson.Default.Options, "result"));

    [Fact]
    public void AStudysPlan()
    {
        StudyPlan.Wire.Options.MakeReadOnly(populateMissingResolver: true);
        Snapshot.Match("plan.txt", JsonShape.Of(typeof(StudyPlan), StudyPlan.Wire.Options, "plan"));
    }

    /// <summary>The OpenAPI document has the envelope. These are the bodies inside it.</summary>
    [Fact]
    public void TheSiteProtocol()
    {
        ShardWire.Options.MakeReadOnly();
        (string Name, Type Type)[] opening =
            [("proposal", typeof(Proposal)), ("describe reply", typeof(Description)), ("open reply", typeof(Offer))];
        var replies = ShardWire.Kinds.Where(kind => kind.Type.IsAssignableTo(typeof(ShardRequest)))
            .Select(kind => (Name: $"{kind.Name} reply", Type: kind.Type.BaseType!.GenericTypeArguments.Single()));

        Snapshot.Match("site-protocol.txt",
        [
            $"protocol {Exchange.Version}",
            $"steps: {Constants(typeof(Steps))}",
            $"rules: {Constants(typeof(Rules))}",
            .. opening.Concat(ShardWire.Kinds.Concat(replies).OrderBy(kind => kind.Name, StringComparer.Ordinal))
                .SelectMany(message => JsonShape.Of(message.Type, ShardWire.Options, message.Name).Prepend("")),
        ]);

        static string Constants(Type type) =>
            string.Join(", ", type.GetFields().Select(field => field.GetRawConstantValue()).Order());
    }

    private static IEnumerable<string> Describe(IEnumerable<Command> commands, string parent) =>
        commands.OrderBy(command => command.Name, StringComparer.Ordinal).SelectMany(command => (string[])
        [
            string.Join(' ', [parent, Names(command.Name, command.Aliases), .. command.Arguments.Select(Describe)]),
            .. command.Options.Select(Describe).Order(StringComparer.Ordinal),
            .. Describe(command.Subcommands, $"{parent} {command.Name}"),
        ]);

    private static string Describe(Argument argument) =>
        argument.Arity.MinimumNumberOfValues == 0 ? $"[{Value(argument.Name, argument.Arity)}]"
            : Value(argument.Name, argument.Arity);

    private static string Describe(Option option) =>
        $"    {Names(option.Name, option.Aliases)}"
        + (option.Arity.MinimumNumberOfValues == 0 ? "" : $" {Value("VALUE", option.Arity)}")
        + (option.Required ? " (required)" : "");

    private static string Value(string name, ArgumentArity arity) =>
        arity.MaximumNumberOfValues > 1 ? $"{name}..." : name;

    private static string Names(string name, IEnumerable<string> aliases) => string.Join('|', [name, .. aliases]);

    [GeneratedRegex(@"^  (\w+)", RegexOptions.Multiline)]
    private static partial Regex ListedCommand();

    [GeneratedRegex(@"the keys here are (.+)\.")]
    private static partial Regex KnownKeys();
}
