using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Specs;

/// <summary>What is wrong with one key of a spec, and the fix.</summary>
/// <param name="Key">Its path, such as <c>capacities.levels[1].capacity</c>. Lists count from one.</param>
/// <param name="Message">A sentence or two that follow the key.</param>
internal sealed record SpecProblem(string Key, string Message)
{
    public override string ToString() => $"{Key}: {Message}";
}

/// <summary>The checks of ranges and consistency that need no data.</summary>
internal sealed partial class SpecCheck
{
    private readonly List<SpecProblem> problems = [];
    private readonly Spec spec;

    private SpecCheck(Spec spec) => this.spec = spec;

    /// <summary>Every problem, each starting with its key.</summary>
    /// <param name="spec">The spec.</param>
    /// <param name="atSite">Whether a site has paired the network's spec with its own file.</param>
    public static IReadOnlyList<string> Problems(Spec spec, bool atSite = false) =>
        [.. ByKey(atSite ? spec with { Data = spec.Data with { File = null } } : spec).Select(problem => $"{problem}")];

    public static IReadOnlyList<SpecProblem> ByKey(Spec spec)
    {
        var check = new SpecCheck(spec);
        check.CheckData();
        check.CheckRoles();
        check.CheckModel();
        check.CheckCatalog();
        check.CheckCapacities();
        check.CheckAudit();
        check.CheckSafeguards();
        return check.problems;
    }

    /// <summary>The problems of the keys that say how to read a file.</summary>
    public static IEnumerable<SpecProblem> OfFile(string section, FileSpec file)
    {
        if (file.File is { } path && (string.IsNullOrWhiteSpace(path) || path.Any(char.IsControl)))
        {
            yield return new($"{section}.file", "is not a path. Write a Windows path with / or in single quotes.");
        }

        if (file.Delimiter is not (null or "tab" or "\t" or "," or ";" or "|" or ":" or " " or "^" or "~"))
        {
            yield return new($"{section}.delimiter", "must be tab, or one of , ; | : ^ ~ and space in quotes.");
        }

        if (file.DecimalMark is not (null or "." or ","))
        {
            yield return new($"{section}.decimal_mark", "must be \".\" or \",\", in quotes.");
        }

        if (file.HeaderRow is < 1 or > 1000)
        {
            yield return new($"{section}.header_row", "must be from 1 to 1000.");
        }
    }

    private void CheckData()
    {
        var data = spec.Data;
        problems.AddRange(OfFile("data", data));
        if (data.Sites is { } sites)
        {
            Require(data.File is null, "data.sites", "cannot go with data.file. Audit either one file or the sites.");
            Require(sites.Count > 0, "data.sites", "is empty. Name at least one site.");
            RequireNames("data.sites", sites);
        }

        Require(!data.Masked || data.Sites is { Count: >= 3 }, "data.masked",
            "needs at least three sites in data.sites, since two could each subtract their own sums from the total.");
        Require(data.Treated?.Trim() is not "", "data.treated", "is blank. Give the value that means treated.");
        Require(data.Event?.Trim() is not "", "data.event", "is blank. Give the outcome that counts as one.");
        CheckControl();
        CheckInteractions();
        RequireNames("data.missing_codes", [.. data.MissingCodes?.Keys ?? []]);
        RequireDefined("data.missing", data.Missing);
        RequireNames("data.covariates", data.Covariates ?? []);
        RequireCovariates("data.categorical", data.Categorical);
        RequireNumericCovariates("data.squares", data.Squares);
    }

    /// <summary>Only a column of sources or weights may have a second role.</summary>
    private void CheckRoles()
    {
        var roles = new Dictionary<string, ColumnRole>();
        foreach (var role in ColumnRole.Of(spec))
        {
            if (string.IsNullOrWhiteSpace(role.Column))
            {
                Require(role.Kind == RoleKind.Covariate, role.Key, "is blank. Name a column.");
            }
            else if (!roles.TryAdd(role.Column.Trim(), role) && role.Clash(roles[role.Column.Trim()]) is { } clash)
            {
                problems.Add(clash);
            }
        }
    }

    private void CheckCapacities()
    {
        if (spec.SourceColumns().Skip(InputLimits.SourceColumns).Any())
        {
            problems.Add(new("capacities", $"with the policies, has more than {InputLimits.SourceColumns} columns of "
                + "sources, which is the limit."));
            return;
        }

        var firstOfColumn = new Dictionary<string, Level>();
        foreach (var (key, capacities) in spec.AllCapacities())
        {
            RequireCapacity($"{key}.profile", capacities.Profile);
            RequireCapacity($"{key}.network", capacities.Network ?? 0);
            Require(capacities.Crossed.Count == 0 || spec.Data.Sites is null, $"{key}.crossed",
                "needs pooled data, so it cannot go with data.sites. Remove one of them.");
            CheckChain($"{key}.levels", capacities.Levels, firstOfColumn);
            CheckChain($"{key}.crossed", capacities.Crossed, firstOfColumn);
        }
    }

    private void CheckChain(string chainKey, IReadOnlyList<Level> chain, Dictionary<string, Level> firstOfColumn)
    {
        if (chain.Count > InputLimits.Levels)
        {
            problems.Add(new(chainKey, $"has {chain.Count} levels, and the limit is {InputLimits.Levels}."));
            return;
        }

        RequireDistinct(chainKey, chain.Select(level => level.Column).Where(column => column.Length > 0));
        foreach (var (index, level) in chain.Index())
        {
            string key = $"{chainKey}[{index + 1}]";
            RequireCapacity($"{key}.capacity", level.Capacity);
            foreach (string label in level.Overrides?.Keys ?? [])
            {
                RequireCapacity($"{key}.overrides.{Printable(label)}", level.Overrides![label]);
            }

            firstOfColumn.TryAdd(level.Column, level);
            Require(firstOfColumn[level.Column].Within == level.Within, $"{key}.within",
                $"differs from that of an earlier level of {Quote(level.Column)}. Give them the same 'within'.");
            Require(!IsWithinItself(level, firstOfColumn), $"{key}.within",
                $"puts {Quote(level.Column)} within itself. Name an outer column.");
            Require(!chain.Take(index).Any(inner => inner.Column == level.Within), $"{key}.within",
                "names an earlier level. List the levels innermost first.");
        }
    }

    private static bool IsWithinItself(Level level, Dictionary<string, Level> levels)
    {
        string? outer = level.Within;
        for (int step = 0; step < levels.Count && outer is not null && outer != level.Column; step++)
        {
            outer = levels.GetValueOrDefault(outer)?.Within;
        }

        return outer == level.Column;
    }

    private void CheckAudit()
    {
        var audit = spec.Audit;
        RequireChoices("audit.budgets", audit.Budgets.Count);
        Require(audit.Budgets.All(budget => budget.Amount > 0), "audit.budgets", "each must be above 0.");
        RequireChoices("audit.directions", audit.Directions.Count);
        RequireDefined("audit.directions", audit.Directions);
        RequireChoices("audit.analyses", audit.Analyses.Count);
        RequireDefined("audit.analyses", audit.Analyses);
        Require(Math.Abs(audit.Threshold) <= InputLimits.Magnitude, "audit.threshold", "must be a finite number.");
        Require(spec.Model.Scale != EffectScale.Ratio || audit.StatedThreshold is not <= 0, "audit.threshold",
            "must be above 0 for a ratio. Leave the key out for 1, which is no effect.");
    }

    private void CheckSafeguards()
    {
        if (spec.Safeguards?.Caps is { } caps)
        {
            RequireChoices("safeguards.caps.candidates", caps.Candidates.Count);
            Require(caps.Candidates.All(IsCap), "safeguards.caps.candidates", "each must be a finite number above 1.");
            RequireDistinct("safeguards.caps.candidates", caps.Candidates.Select(Spelling.Of));
            Require(caps.Budget.Amount > 0, "safeguards.caps.budget", "must be above 0.");
            Require(caps.Tolerance is null or (>= 0 and <= InputLimits.Magnitude), "safeguards.caps.tolerance",
                "must be a finite number, 0 or more.");
            RequireDefined("safeguards.caps.decision", caps.Decision);
        }

        if (spec.Safeguards?.Policies is { } policies)
        {
            RequireChoices("safeguards.policies", policies.Count);
            RequireNames("safeguards.policies", [.. policies.Keys]);
        }

        if (spec.Safeguards?.Quota is { } quota)
        {
            string[] columns = [.. spec.Capacities.Levels.Concat(spec.Capacities.Crossed).Select(level => level.Column)];
            Require(columns.Contains(quota.Level), "safeguards.quota.level",
                $"{Quote(quota.Level)} is not a level of the capacities.{Suggestion(quota.Level, columns)} "
                + "Name the column of one of capacities.levels.");
        }
    }

    private static bool IsCap(double cap) => cap is > 1 and <= InputLimits.Magnitude;

    private static bool Includes(IEnumerable<string> columns, string column) =>
        columns.Select(Spelling.Fold).Contains(Spelling.Fold(column));

    private void RequireCovariates(string key, IReadOnlyList<string> columns)
    {
        RequireNames(key, columns);
        var listed = spec.Data.Covariates?.Select(Spelling.Fold).ToHashSet();
        foreach (string column in columns.Where(column => listed?.Contains(Spelling.Fold(column)) == false))
        {
            problems.Add(new(key, $"{Quote(column)} is not in data.covariates. Add it there, or remove it here."));
        }
    }

    private void RequireNumericCovariates(string key, IReadOnlyList<string> columns)
    {
        RequireCovariates(key, columns);
        foreach (string column in columns.Intersect(spec.Data.Categorical))
        {
            problems.Add(new(key, $"{Quote(column)} is in data.categorical, and this needs numbers. Remove one."));
        }
    }

    private void RequireNames(string key, IReadOnlyList<string> names)
    {
        Require(!names.Any(string.IsNullOrWhiteSpace), key, "has a blank name. Remove it.");
        Require(names.Count <= InputLimits.Columns, key, $"has more than {Number(InputLimits.Columns)} names.");
        RequireDistinct(key, names);
    }

    private void RequireDefined<T>(string key, params IReadOnlyList<T> values)
        where T : struct, Enum
    {
        Require(values.All(Enum.IsDefined), key, "has a value that is not one of its choices.");
        RequireDistinct(key, values.Select(value => value.Key()));
    }

    private void RequireDistinct(string key, IEnumerable<string> names)
    {
        var seen = new HashSet<string>();
        string repeated = List(names.Where(name => !seen.Add(name)).Distinct().Select(Quote));
        Require(repeated.Length == 0, key, $"repeats {repeated}. List each once.");
    }

    private void RequireChoices(string key, int count)
    {
        Require(count > 0, key, "is empty. Give at least one, or leave the key out.");
        Require(count <= InputLimits.Choices, key, $"has more than {Number(InputLimits.Choices)} entries. Give fewer.");
    }

    private void RequireCapacity(string key, int capacity) => Require(capacity >= 0, key, "must be 0 or more.");

    private void Require(bool holds, string key, string message)
    {
        if (!holds)
        {
            problems.Add(new(key, message));
        }
    }
}
