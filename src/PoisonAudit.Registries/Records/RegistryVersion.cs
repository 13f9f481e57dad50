using PoisonAudit.Core;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Records;

/// <summary>What one version of a registry rests on. Nothing in it changes until the next rebase.</summary>
/// <param name="Spec">The resolved spec.</param>
/// <param name="Sample">The reference sample, and the catalog file if there is one.</param>
/// <param name="Ranges">The declared range of some numeric covariates.</param>
internal sealed record RegistryVersion(Spec Spec, Sample Sample, IReadOnlyDictionary<string, Extremes> Ranges)
{
    /// <summary>The first version of a registry.</summary>
    /// <exception cref="InputException">A range names no numeric covariate, or excludes a reference row.</exception>
    public static RegistryVersion Of(CheckedSample sample, IReadOnlyDictionary<string, double[]> ranges)
    {
        List<string> problems = [];
        Dictionary<string, Extremes> declared = [];
        var columns = sample.Sample.Reference.Covariates.OfType<NumberColumn>().ToList();
        foreach (var (name, ends) in ranges)
        {
            var column = columns.Find(column => column.Name == name)
                ?? columns.Find(column => Spelling.Fold(column.Name) == Spelling.Fold(name));
            if (column is null)
            {
                problems.Add($"ranges: {Quote(name)} is not a numeric covariate. The outcome's range is "
                    + $"model.outcome_range.{Suggestion(name, columns.Select(known => known.Name))}");
            }
            else if (ends is not [double low, double high] || !double.IsFinite(high - low) || low > high)
            {
                problems.Add($"ranges: {Quote(name)} needs two numbers, the lowest value and then the highest.");
            }
            else if (Extremes.Of(column.Values) is { } held && (held.Low < low || held.High > high))
            {
                problems.Add($"ranges: the reference sample holds {Quote(name)} from {Spelling.Of(held.Low)} to "
                    + $"{Spelling.Of(held.High)}. Widen the range, or correct the data.");
            }
            else
            {
                declared[column.Name] = new Extremes(low, high);
            }
        }

        InputException.ThrowIfAny(problems);
        return new RegistryVersion(sample.Spec, sample.Sample, declared);
    }

    /// <summary>The same version, with some of the registry's rows as its reference sample.</summary>
    /// <exception cref="InputException">There are none.</exception>
    public RegistryVersion Over(IReadOnlyList<KeptRow> rows) =>
        rows.Count > 0
            ? Over(rows.Numbered())
            : throw new InputException(
                "Nothing was changed, since no row of the reference sample would be left. Create a new registry instead.");

    /// <summary>The same version with another reference sample. It keeps no label that its records lack.</summary>
    public RegistryVersion Over(RecordSet records)
    {
        var (reference, candidates) = Sample.Candidates is { } listed
            ? RecordSets.ShareLabels(records.Trimmed(), listed.Trimmed())
            : (records.Trimmed(), null);
        var outermost = Spec.Capacities.Levels is [.., var last] && candidates is null
            ? reference.Sources.First(column => column.Name == last.Column)
            : null;
        long[]? keys = Sample.Reference.DrawKeys is null ? null
            : Spec.Catalog.Kind == CatalogKind.Synthetic ? DrawKeys.ForTwins(Spec, reference.Sources, reference.Count)
            : DrawKeys.For(reference.Count, outermost);
        reference = reference with { DrawKeys = keys };
        return this with { Sample = Sample with { Reference = reference, Candidates = candidates } };
    }
}
