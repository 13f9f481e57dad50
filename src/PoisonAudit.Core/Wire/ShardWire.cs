using System.Security.Cryptography;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Wire;

/// <summary>
/// Requests and replies as JSON, in which every double survives exactly. Only the listed kinds can be read.
/// </summary>
internal static class ShardWire
{
    /// <summary>The kinds that every release knows, by their names on the wire.</summary>
    public static IReadOnlyList<(string Name, Type Type)> FirstReleaseKinds { get; } =
    [
        ("summary", typeof(SummaryRequest)),
        ("sums", typeof(SumsRequest)),
        ("arm_sums", typeof(ArmSums)),
        ("logistic_sums", typeof(LogisticSums)),
        ("score_sums", typeof(ScoreSums)),
        ("overlap", typeof(OverlapRequest)),
        ("residual_counts", typeof(ResidualCountsRequest)),
        ("top", typeof(TopRequest)),
        ("values", typeof(ValuesRequest)),
        ("gains", typeof(Gains)),
        ("largest_norms", typeof(LargestNormsRequest)),
        ("draws", typeof(DrawsRequest)),
        ("records", typeof(RecordsRequest)),
        ("work", typeof(WorkValues)),
        ("secant_sums", typeof(SecantSums)),
        ("reference_bounds", typeof(ReferenceBounds)),
        ("candidate_bounds", typeof(CandidateBounds)),
        ("rare_row_sums", typeof(RareRowSums)),
        ("opening_sums", typeof(OpeningSums)),
        ("worst_case_sums", typeof(WorstCaseSums)),
    ];

    /// <summary>Every request, sum query and kind of candidate value.</summary>
    public static IReadOnlyList<(string Name, Type Type)> Kinds { get; } =
    [
        .. FirstReleaseKinds,
        ("feature_moments", typeof(FeatureMomentsRequest)),
        ("bundle", typeof(BundleRequest)),
        ("cluster_totals", typeof(ClusterTotalsRequest)),
        ("balance_sums", typeof(BalanceSums)),
        ("row_weights", typeof(RowWeights)),
        ("weight_slack", typeof(WeightSlack)),
        ("rows", typeof(RowsRequest)),
        ("push", typeof(PushValues)),
        ("edit_bounds", typeof(EditBounds)),
        ("edit_worst_case", typeof(EditWorstCase)),
        ("slab_tangent", typeof(SlabTangent)),
        ("slab_sums", typeof(SlabSums)),
        ("slab_values", typeof(SlabValues)),
        ("own_odds", typeof(OwnOdds)),
        ("own_reaches", typeof(OwnReaches)),
        ("limit_sums", typeof(LimitSums)),
        ("limit_values", typeof(LimitValues)),
        ("spread_bounds", typeof(SpreadBounds)),
        ("weight_counts", typeof(WeightCounts)),
        ("clipped_counts", typeof(ClippedCounts)),
    ];

    public static JsonSerializerOptions Options { get; } = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        IgnoreReadOnlyProperties = true,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { info => Describe(info, firstRelease: false) } },
    };

    private static JsonSerializerOptions FirstReleaseOptions { get; } = new(Options)
    {
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { info => Describe(info, firstRelease: true) } },
    };

    public static byte[] WriteRequest(ShardRequest request) => JsonSerializer.SerializeToUtf8Bytes(request, Options);

    /// <summary>The request for a site of the first release.</summary>
    /// <exception cref="NotSupportedException">It holds something that such a site would not know, or would ignore.</exception>
    public static byte[] WriteFirstReleaseRequest(ShardRequest request) =>
        JsonSerializer.SerializeToUtf8Bytes(request, FirstReleaseOptions);

    /// <summary>Asks the shard, and writes its reply.</summary>
    public static async ValueTask<byte[]> AskForBytesAsync(
        this ShardRequest request, IShard shard, CancellationToken cancellation) =>
        WriteReply(await request.AskAsync(shard, cancellation));

    public static ShardRequest ReadRequest(ReadOnlySpan<byte> bytes) => Read<ShardRequest>(bytes);

    public static byte[] WriteReply<TReply>(TReply reply) => JsonSerializer.SerializeToUtf8Bytes(reply, Options);

    public static string Digest<T>(T value) => Convert.ToHexStringLower(SHA256.HashData(WriteReply(value)));

    public static T Read<T>(ReadOnlySpan<byte> bytes) =>
        JsonSerializer.Deserialize<T>(bytes, Options) ?? throw new JsonException("The message is null.");

    private static void Describe(JsonTypeInfo info, bool firstRelease)
    {
        if (info.Type == typeof(ShardRequest) || info.Type == typeof(SumQuery) || info.Type == typeof(CandidateValues))
        {
            info.PolymorphismOptions = new JsonPolymorphismOptions { TypeDiscriminatorPropertyName = "kind" };
            foreach (var (name, type) in (firstRelease ? FirstReleaseKinds : Kinds)
                .Where(kind => kind.Type.IsAssignableTo(info.Type)))
            {
                info.PolymorphismOptions.DerivedTypes.Add(new JsonDerivedType(type, name));
            }
        }

        // A site's stored allowances are digests of these bytes, so a feature has the first release's members, in
        // that order. IgnoreReadOnlyProperties does not cover collections.
        if (info.Type == typeof(Feature))
        {
            info.Properties.Remove(info.Properties.Single(property => property.Name == "columns"));
            info.Properties.Single(property => property.Name == "column").Order = -1;
        }

        foreach (var property in info.Properties.Where(IsAfterFirstRelease))
        {
            object? unset = property.PropertyType.IsValueType ? Activator.CreateInstance(property.PropertyType) : null;
            property.ShouldSerialize = (_, value) =>
            {
                bool isSet = !Equals(value, unset);
                return isSet && firstRelease
                    ? throw new NotSupportedException($"The first release has no {property.Name}.")
                    : isSet;
            };
        }
    }

    private static bool IsAfterFirstRelease(JsonPropertyInfo property) =>
        property.AttributeProvider?.IsDefined(typeof(AfterFirstReleaseAttribute), inherit: false) == true;
}
