using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;

namespace PoisonAudit.Cli.Frames;

/// <summary>
/// The spec that a package's keyword arguments stand for. Each is a whole section, or a key without its section. The
/// keys are looked up in the spec's own types, so a new one needs no change in any package.
/// </summary>
internal static class FrameOptions
{
    /// <summary>A key that two sections have, such as <c>profile</c>, goes to the earlier.</summary>
    private static readonly (string Name, JsonTypeInfo Type)[] Sections =
    [
        ("data", ResultJson.Default.DataSpec),
        ("model", ResultJson.Default.ModelSpec),
        ("audit", ResultJson.Default.AuditSpec),
        ("capacities", ResultJson.Default.CapacitySpec),
        ("catalog", ResultJson.Default.CatalogSpec),
        ("safeguards", ResultJson.Default.SafeguardSpec),
    ];

    /// <param name="options">A JSON object of the arguments.</param>
    /// <param name="specFile">A spec whose values they override.</param>
    public static Spec Read(byte[] options, string? specFile)
    {
        using var document = JsonDocument.Parse(options);
        List<KeyValuePair<string, string>> values = [];
        List<string> problems = [];
        foreach (var option in document.RootElement.EnumerateObject())
        {
            if (Sections.Any(section => section.Name == option.Name))
            {
                values.AddRange(SectionValues(option));
            }
            else if (Keys().FirstOrDefault(key => key.Name == option.Name).Section is { } section)
            {
                values.Add(new($"{section}.{option.Name}", option.Value.GetRawText()));
            }
            else
            {
                string hint = Wording.Suggestion(option.Name, Keys().Select(key => key.Name));
                problems.Add($"{Wording.Quote(option.Name)} is not a key of the spec.{hint}");
            }
        }

        InputException.ThrowIfAny(problems);
        var spec = specFile is null ? SpecReader.Parse("", "arguments", values) : SpecReader.Read(specFile, values);
        return spec.Data.Sites is null
            ? spec with { Data = spec.Data with { File = null } }
            : throw new InputException("data.sites: a federated audit runs on a server, and not on a data frame.");
    }

    /// <summary>Key by key, so that a section keeps what other arguments and the spec's file put in it.</summary>
    private static IEnumerable<KeyValuePair<string, string>> SectionValues(JsonProperty section) =>
        section.Value.ValueKind == JsonValueKind.Object
            ? section.Value.EnumerateObject().Select(entry =>
                KeyValuePair.Create($"{section.Name}.{entry.Name}", entry.Value.GetRawText()))
            : [new(section.Name, section.Value.GetRawText())];

    private static IEnumerable<(string Section, string Name)> Keys() =>
        Sections.SelectMany(section => section.Type.Properties.Select(property => (section.Name, property.Name)));
}
