using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>A column of the adjustment set.</summary>
internal sealed record Covariate(string Name, bool IsCategorical);

/// <summary>Settles which columns are covariates, and which of those are categorical.</summary>
internal sealed class CovariateChoice(TableCheck reference, TableCheck? catalog, Spec spec, string? site)
{
    /// <summary>The largest share of the rows that a column may cost, if nobody asked for it.</summary>
    public const double MostLost = 0.2;

    /// <summary>So few rows are never "much of the sample", whatever their share.</summary>
    private const int FewestLost = 5;

    private readonly ILookup<Column?, ColumnRole> roles = ColumnRole.Of(spec).ToLookup<ColumnRole, Column?>(
        role => reference.Matches(role.Column).FirstOrDefault(), ReferenceEqualityComparer.Instance);

    public IReadOnlyList<Covariate> Choose()
    {
        CheckRoles();
        List<Covariate?> chosen = spec.Data.Covariates is { } listed
            ? [.. listed.Select(Listed)]
            : [.. reference.Table.Columns.Select(ByDefault)];
        if (chosen.All(covariate => covariate is null) && spec.Model.Predictions is null)
        {
            reference.Warn("There are no covariates, so the estimate is not adjusted for anything.");
        }

        return [.. chosen.OfType<Covariate>()];
    }

    /// <summary>Repeats the spec's own check of roles, now that names which differ in case are known to meet.</summary>
    private void CheckRoles()
    {
        foreach (var role in roles[null].Where(role => role.Kind == RoleKind.Covariate && spec.Data.Covariates is null))
        {
            reference.Find(role.Column, role.Key);
        }

        foreach (var same in roles.Where(same => same.Key is not null))
        {
            var first = same.First();
            foreach (var clash in same.Skip(1).Select(role => role.Clash(first)).OfType<SpecProblem>())
            {
                reference.Refuse(clash.ToString());
            }

            int listings = same.Count(role => role.Key == "data.covariates");
            if (listings != 1 && spec.Data.Covariates is not null && same.Any(role => role.Kind == RoleKind.Covariate))
            {
                reference.Refuse($"data.covariates must name column {Quote(same.Key!.Name)} once, not {listings} times.");
            }
        }
    }

    private Covariate? Listed(string name)
    {
        if (site is not null && SourceCheck.IsSite(name))
        {
            return new(name, IsCategorical: true);
        }

        return reference.Find(name, "data.covariates") is null ? null : Named(name, reference.Matches(name)[0]);
    }

    /// <summary>A column that the spec names as a covariate is used or refused, never left out.</summary>
    private Covariate? Named(string name, Column column)
    {
        bool declared = roles[column].Any(role => role.Key == "data.categorical");
        var shape = column.Shape();
        string what = shape == ColumnShape.Date ? "dates" : "identifiers";
        if (shape == ColumnShape.Empty)
        {
            reference.Refuse($"covariate {Quote(name)} has no values. Remove it from the spec.");
            return null;
        }

        if (!declared && shape is ColumnShape.Date or ColumnShape.Identifier)
        {
            if (column.AsNumbers() is null)
            {
                reference.Refuse($"covariate {Quote(name)} holds {what}. Remove it, turn it into a number such as an "
                    + "age or a year, or list it in data.categorical if its values are categories.");
                return null;
            }

            reference.Warn($"Covariate {Quote(name)} looks like {what}, but is used as a quantity, as the spec asks.");
        }
        else if (!declared && shape == ColumnShape.Numbers && roles[column].Any(role => role.Kind == RoleKind.Source))
        {
            reference.Warn($"Covariate {Quote(name)} labels sources with numbers, and is used as a quantity. "
                + "List it in data.categorical to adjust for each source.");
        }

        bool categorical = declared || shape == ColumnShape.Categories;
        if (categorical && roles[column].FirstOrDefault(role => role.Key is "data.squares" or "catalog.perturb") is { } use)
        {
            reference.Refuse($"covariate {Quote(name)} is categorical, and {use.Key} needs numbers. Remove it there.");
            return null;
        }

        if (!declared && categorical && ((TextColumn)column).Labels.Any(label => Spelling.Number(label) is not null))
        {
            reference.Warn($"Covariate {Quote(name)} has some numbers among its text, and is read as categories. "
                + "List it in data.categorical if that is right.");
        }

        return new(name, categorical);
    }

    private Covariate? ByDefault(Column column)
    {
        string name = Spelling.Tidy(column.Name);
        var named = roles[column].FirstOrDefault(role => role.Kind == RoleKind.Covariate);
        if (roles[column].Any() && named is null)
        {
            return null;
        }

        var shape = column.Shape();
        if (named is null && spec.Model.Predictions is not null)
        {
            return name.Length > 0 && OnlyDescribes(column, shape) ? new(name, shape == ColumnShape.Categories) : null;
        }

        if (named is null && (name.Length == 0 || shape is ColumnShape.Empty or ColumnShape.Identifier or ColumnShape.Date))
        {
            WarnLeftOut(name, shape);
            return null;
        }

        if (named is null && column.LooksLikeWeights())
        {
            reference.Caution($"Column {Quote(name)} looks like sampling weights, and is left out of the covariates. "
                + $"To weight the rows by it, set data.weights: {Printable(name)}. "
                + "If it is a covariate, list it in data.covariates.");
            return null;
        }

        if (named is null && spec.Data.Missing == MissingRows.Drop && RowsLostTo(column) is var (lost, usable)
            && lost >= FewestLost && lost > MostLost * usable)
        {
            reference.Caution($"Column {Quote(name)} is left out of the covariates: it lacks a value in {Number(lost)} "
                + $"of {Count(usable, "row")}. If it is a confounder, fill it in, or list it in data.covariates to "
                + "audit only the rows that have it.");
            return null;
        }

        return reference.Find(name, "a covariate by default") is null ? null : Named(name, column);
    }

    /// <summary>Of the rows that have a treatment and an outcome, those that lack the column. Null if none does.</summary>
    private (int Lost, int Usable)? RowsLostTo(Column column)
    {
        if (!column.HasMissing())
        {
            return null;
        }

        Column[] needed = [.. reference.Matches(spec.Data.Treatment), .. reference.Matches(spec.Data.Outcome)];
        int[] usable = [.. Enumerable.Range(0, column.Count).Where(row => !needed.Any(other => other.IsMissing(row)))];
        return (usable.Count(column.IsMissing), usable.Length);
    }

    /// <summary>
    /// With supplied predictions, covariates only describe the chosen records. One that would cost a row or raise a
    /// problem is left out, so that the estimate stays the user's own.
    /// </summary>
    private bool OnlyDescribes(Column column, ColumnShape shape)
    {
        return reference.Matches(column.Name).Length == 1 && shape switch
        {
            ColumnShape.Numbers => IsComplete(column)
                && (catalog is null || (catalog.Matches(column.Name) is [var twin] && IsComplete(twin))),
            ColumnShape.Categories => catalog is null && !column.HasMissing()
                && ((TextColumn)column).Labels is { Length: <= InputLimits.Categories } labels
                && !labels.Any(string.IsNullOrWhiteSpace),
            _ => false,
        };

        static bool IsComplete(Column column) =>
            column.AsNumbers() is { } numbers && !numbers.HasMissing() && !numbers.Values.HasBeyond(InputLimits.Magnitude);
    }

    private void WarnLeftOut(string name, ColumnShape shape)
    {
        if (name.Length == 0 && shape == ColumnShape.Empty)
        {
            return;
        }

        reference.Warn(name.Length == 0 ? "A column without a name is left out. Name it if it is a covariate."
            : $"Column {Quote(name)} is left out of the covariates: " + shape switch
            {
                ColumnShape.Empty => "it has no values.",
                ColumnShape.Date => "it holds dates or times. To adjust for time, add a number such as a year.",
                _ => "it looks like an identifier. If it is a covariate, list it in data.covariates.",
            });
    }
}
