using PoisonAudit.Studies.Plans;
using PoisonAudit.Studies.Results;

namespace PoisonAudit.Studies.Tests;

/// <summary>Plans and results that several tests share.</summary>
internal static class Runs
{
    private static readonly Lazy<PublicData> Published =
        new(() => new PublicDataReader(Prerequisites.Shared("data"), CancellationToken.None).Read());

    public static CancellationToken Token => TestContext.Current.CancellationToken;

    public static PublicData PublicData => Published.Value;

    public static Grid ExampleGrid => GridReader.Read(Path.Combine(Prerequisites.Checkout, "examples", "sweep.yaml"));

    public static StudyPlan Plan(Section section, int? replications = null) =>
        new() { Sections = [section], Replications = replications };

    public static StudyPlan Everything(MadeUpData data) =>
        new() { Sections = Enum.GetValues<Section>(), Grid = ExampleGrid, Data = data.Read() };

    public static Task<StudyResult> RunAsync(this StudyPlan plan) => new Study(plan.Checked()).RunAllAsync(null, Token);
}
