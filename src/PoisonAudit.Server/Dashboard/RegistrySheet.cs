using PoisonAudit.Registries.Text;

namespace PoisonAudit.Server.Dashboard;

/// <summary>A registry as the dashboard shows it. All of it is plain text, except the images.</summary>
/// <param name="Headline">How exposed the decision is.</param>
/// <param name="Details">What qualifies the headline.</param>
/// <param name="Scope">What the figures do not say.</param>
/// <param name="Tiles">The main figures.</param>
/// <param name="Pictures">The history. There are none until it has two points.</param>
/// <param name="Earlier">The <c>before</c> that asks for older history, if there is any.</param>
/// <param name="Exposure">What the remaining capacity allows.</param>
/// <param name="Sources">A table for each level.</param>
internal sealed record RegistrySheet(
    string Headline,
    IReadOnlyList<string> Details,
    string Scope,
    IReadOnlyList<KeyFigure> Tiles,
    IReadOnlyList<Picture> Pictures,
    long? Earlier,
    TableGroup Exposure,
    TableGroup Sources);

internal sealed record Picture(string Title, string Caption, string Description, string Svg);
