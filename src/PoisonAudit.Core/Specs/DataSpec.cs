using System.Text.Json.Serialization;

namespace PoisonAudit.Core.Specs;

/// <summary>Where the reference sample is, and the role of each column.</summary>
public sealed record DataSpec : FileSpec
{
    /// <summary>The sites of a federated audit, in place of <see cref="FileSpec.File"/>.</summary>
    public IReadOnlyList<string>? Sites { get; init; }

    /// <summary>With <see cref="Sites"/>: whether the coordinator sees only totals over all the sites.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Masked { get; init; }

    /// <summary>The two-valued treatment column.</summary>
    public required string Treatment { get; init; }

    /// <summary>The value that means treated, needed unless the coding is 0/1, no/yes or false/true.</summary>
    public string? Treated { get; init; }

    /// <summary>With <see cref="Treated"/>: the value that means control. Rows of other arms are left out.</summary>
    public string? Control { get; init; }

    /// <summary>The outcome column.</summary>
    public required string Outcome { get; init; }

    /// <summary>For an outcome with two labels, such as died and survived: the one that counts as one.</summary>
    public string? Event { get; init; }

    /// <summary>The adjustment set. By default, every column without another role, except identifiers.</summary>
    public IReadOnlyList<string>? Covariates { get; init; }

    /// <summary>Covariates whose values are categories. Text columns are categorical anyway.</summary>
    public IReadOnlyList<string> Categorical { get; init; } = [];

    /// <summary>Numeric covariates whose squares are features too.</summary>
    public IReadOnlyList<string> Squares { get; init; } = [];

    /// <summary>Pairs of covariates whose products are features too, in each model that has both.</summary>
    [JsonIgnore]
    public IReadOnlyList<IReadOnlyList<string>> Interactions { get; init; } = [];

    /// <summary>The key <c>interactions</c> of a spec's text, which is left out when there are none.</summary>
    [JsonInclude]
    [JsonPropertyName("interactions")]
    internal IReadOnlyList<IReadOnlyList<string>>? InteractionsKey
    {
        get => Interactions.Count == 0 ? null : Interactions;
        init => Interactions = value ?? [];
    }

    /// <summary>The column of sampling weights. By default every row counts once.</summary>
    public string? Weights { get; init; }

    /// <summary>The column that labels the groups by which the standard error is clustered.</summary>
    public string? Cluster { get; init; }

    /// <summary>The column that identifies a record.</summary>
    public string? Id { get; init; }

    /// <summary>By column: values that mean missing in that column alone, such as 9 or -99.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>>? MissingCodes { get; init; }

    /// <summary>What to do with a row that lacks a value.</summary>
    public MissingRows Missing { get; init; } = MissingRows.Drop;
}

/// <summary>What to do with a row that lacks a value that the audit uses.</summary>
public enum MissingRows
{
    /// <summary>Leave the row out, with a warning that counts such rows by column.</summary>
    Drop,

    /// <summary>Refuse the table.</summary>
    Error,
}
