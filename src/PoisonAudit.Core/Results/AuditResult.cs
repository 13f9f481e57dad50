using System.Text.Json.Serialization;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Results;

/// <summary>What an audit found. It mirrors <c>result.json</c>; a null property is absent from that file.</summary>
public sealed record AuditResult
{
    /// <summary>The version of the result format.</summary>
    public int Format { get; init; } = 1;

    /// <summary>The version of the tool that ran the audit.</summary>
    public string ToolVersion { get; init; } = typeof(AuditResult).Assembly.GetName().Version!.ToString(3);

    /// <summary>The reference rows that were used.</summary>
    public int Rows { get; init; }

    /// <summary>The features of the models, with the intercept. Zero when predictions were supplied.</summary>
    public int Features { get; init; }

    /// <summary>The records in the catalog.</summary>
    public long Candidates { get; init; }

    /// <summary>The AIPW estimate on the reference sample, under the weight cap if there is one.</summary>
    public double Estimate { get; init; }

    /// <summary>Its standard error.</summary>
    public double StandardError { get; init; }

    /// <summary>The two ends of its 95% interval.</summary>
    public IReadOnlyList<double> Interval { get; init; } = [];

    /// <summary>The number of clusters, when the standard error is clustered.</summary>
    public int? Clusters { get; init; }

    /// <summary>When weights are capped, the same analysis without the cap.</summary>
    public EffectEstimate? Uncapped { get; init; }

    /// <summary>Diagnostics of the propensities and weights.</summary>
    public required Overlap Overlap { get; init; }

    /// <summary>How alike the arms are in each feature, before and after weighting.</summary>
    public IReadOnlyList<FeatureBalance>? Balance { get; init; }

    /// <summary>What was dropped, assumed or left out, and why.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Those of the warnings that may change the conclusion, if there are any.</summary>
    public IReadOnlyList<string>? Cautions { get; init; }

    /// <summary>The findings in each audited direction.</summary>
    public IReadOnlyDictionary<Direction, DirectionResult> Directions { get; init; } =
        new Dictionary<Direction, DirectionResult>();

    /// <summary>The estimates attainable with the pipeline fixed, when both directions were audited.</summary>
    public IReadOnlyList<AttainableRange>? Range { get; init; }

    /// <summary>For removed records, when both directions were audited: one for each budget with a certificate.</summary>
    public IReadOnlyList<CleanRange>? CleanRange { get; init; }

    /// <summary>For removed records: the estimate without each source, outermost level first.</summary>
    public IReadOnlyList<LeftOutEstimate>? LeftOut { get; init; }

    /// <summary>The safeguards that the spec asked about.</summary>
    public SafeguardResult? Safeguards { get; init; }

    /// <summary>The spec, with every default filled in.</summary>
    public required Spec Spec { get; init; }

    /// <summary>The SHA-256 of the data's file.</summary>
    public string? DataSha256 { get; init; }

    /// <summary>The SHA-256 of the catalog's file.</summary>
    public string? CatalogSha256 { get; init; }

    /// <summary>The chosen records. They carry real covariates, so they stay out of the JSON.</summary>
    [JsonIgnore]
    public Selection? Selected { get; init; }

    /// <summary>The attack on the user's own learner, if one was given.</summary>
    [JsonInclude]
    internal LearnerResult? Learner { get; init; }
}

/// <summary>An estimate and its standard error.</summary>
/// <param name="Estimate">The AIPW estimate.</param>
/// <param name="StandardError">Of the kind that the spec asks for.</param>
public sealed record EffectEstimate(double Estimate, double StandardError);

/// <summary>The estimates that a budget can reach with the pipeline fixed. It is not a confidence interval.</summary>
/// <param name="Records">The budget.</param>
/// <param name="Low">The lowest estimate.</param>
/// <param name="High">The highest estimate.</param>
public sealed record AttainableRange(int Records, double Low, double High);
