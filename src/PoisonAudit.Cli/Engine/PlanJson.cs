using System.Text.Json.Serialization;
using PoisonAudit.Studies;

namespace PoisonAudit.Cli.Engine;

/// <summary>
/// The tool writes a study's plan by reflection, which native code lacks. The engine never reads one.
/// </summary>
[JsonSourceGenerationOptions(GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(StudyPlan))]
internal sealed partial class PlanJson : JsonSerializerContext;
