namespace PoisonAudit.Registries.Noticing;

/// <summary>Whether any source has moved the estimate further than rows like the reference sample's would.</summary>
/// <param name="Evidence">The most that any source has had in this version.</param>
/// <param name="Bar">The evidence at which a source is unusual.</param>
/// <param name="Unusual">Those that have reached it, strongest first.</param>
/// <param name="Movers">For each direction, who has moved the estimate most. Honest rows move it too.</param>
internal sealed record Notice(double Evidence, double Bar, UnusualSource[] Unusual, Movers[] Movers);

/// <summary>A source whose rows are worth a look.</summary>
/// <param name="Column">Its level, or null for all the sources together.</param>
/// <param name="Source">Its label, or null for all the sources together.</param>
/// <param name="Direction">The way in which the rows move the estimate.</param>
/// <param name="Evidence">The most that it has had.</param>
/// <param name="Rows">The length of the run of its rows that gave that evidence.</param>
/// <param name="Sources">The innermost sources whose rows in that run moved the estimate most.</param>
/// <param name="Batches">Likewise, the batches.</param>
internal sealed record UnusualSource(
    string? Column, string? Source, string Direction, double Evidence, int Rows, string[] Sources, string[] Batches);

/// <summary>The innermost sources and the batches whose rows have moved the estimate most one way, strongest first.</summary>
internal sealed record Movers(string Direction, string[] Sources, string[] Batches);
