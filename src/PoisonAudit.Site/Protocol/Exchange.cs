using System.Text.Json;

namespace PoisonAudit.Site.Protocol;

/// <summary>The one call that a site makes, over and over: it brings answers and takes away questions.</summary>
/// <param name="Protocol">The site's <see cref="Version"/>.</param>
/// <param name="Answers">Answers to earlier questions. Any may be sent again.</param>
/// <param name="Working">The questions that it is still answering.</param>
/// <param name="Wait">Whether the call should wait a few seconds for a question, if there is none yet.</param>
[GenerateSerializer, Immutable]
internal sealed record Exchange(int Protocol, Answer[] Answers, string[] Working, bool Wait)
{
    /// <summary>It changes with the meaning of any message here or in <see cref="Core.Wire.ShardWire"/>.</summary>
    public const int Version = 1;

    /// <summary>
    /// It rises when kinds or members are added. A coordinator asks a site only what that site's revision knows.
    /// </summary>
    public const int Revision = 2;

    public const string Route = "v1/sites/exchange";

    /// <summary>The largest question or answer.</summary>
    public const int MaxMessageBytes = 16 << 20;

    /// <summary>
    /// The first few messages: at least one, and less than twice <see cref="MaxMessageBytes"/> in all.
    /// </summary>
    public static T[] Batch<T>(IEnumerable<T> messages, Func<T, int> size)
    {
        const int Most = 64;
        long total = 0;
        var batch = messages.Take(Most).TakeWhile(message =>
        {
            bool hasRoom = total < MaxMessageBytes;
            total += size(message);
            return hasRoom;
        });
        return [.. batch];
    }
}

/// <summary>The coordinator's half of an <see cref="Exchange"/>.</summary>
/// <param name="Site">The site for which the token speaks.</param>
/// <param name="Questions">Those that it has neither answered nor started.</param>
internal sealed record Assignment(string Site, Question[] Questions);

/// <summary>What the coordinator asks of one site. Asking again is harmless.</summary>
/// <param name="Id">Random, and known to that site alone.</param>
/// <param name="Audit">The id of the job.</param>
/// <param name="Step">One of <see cref="Steps"/>.</param>
/// <param name="Body">What the step takes.</param>
/// <param name="Edition">Once the audit is open: that of the site's <see cref="Offer"/>.</param>
[GenerateSerializer, Immutable]
internal sealed record Question(string Id, string Audit, string Step, RawJson Body, string? Edition = null)
{
    /// <summary>The kind of request that it holds, or else its step.</summary>
    public string Kind()
    {
        using var body = JsonDocument.Parse(Body.Bytes);
        return Step is Steps.Ask or Steps.Total && body.RootElement.ValueKind == JsonValueKind.Object
            && body.RootElement.TryGetProperty("kind", out var kind)
                ? kind.ToString()
                : Step;
    }
}

/// <summary>A reply or a refusal.</summary>
[GenerateSerializer, Immutable]
internal sealed record Answer(string Id, RawJson? Reply = null, Objection[]? Refusal = null);

/// <summary>One reason for a refusal.</summary>
/// <param name="Rule">One of <see cref="Rules"/>.</param>
/// <param name="Message">It may quote the spec and the policy, and never the data.</param>
[GenerateSerializer, Immutable]
internal sealed record Objection(string Rule, string Message)
{
    /// <summary>What every release says of a spec with a key that it does not know.</summary>
    public const string UnreadableSpec = "it cannot read the spec.";
}

/// <summary>The steps of an audit, in order.</summary>
internal static class Steps
{
    /// <summary>A <see cref="Proposal"/>, for a <see cref="Description"/>.</summary>
    public const string Describe = "describe";

    /// <summary>A <see cref="Proposal"/> that lists its covariates, for an <see cref="Offer"/>.</summary>
    public const string Open = "open";

    /// <summary>A shard request, for its reply.</summary>
    public const string Ask = "ask";

    /// <summary>
    /// In a masked audit: a <see cref="Masking.Roster"/>, for the site's <see cref="Masking.SourceSize"/>s.
    /// </summary>
    public const string Join = "join";

    /// <summary>
    /// In a masked audit, which has no <see cref="Ask"/>: a <see cref="Totals.TotalQuestion"/>, for masked words.
    /// </summary>
    public const string Total = "total";

    /// <summary>The site may free its memory.</summary>
    public const string Close = "close";
}

/// <summary>Why a site refuses. The first eight are keys of its policy.</summary>
internal static class Rules
{
    public const string MinCell = "min_cell";
    public const string MaxParametersPerRow = "max_parameters_per_row";
    public const string Columns = "columns";
    public const string AllowRefit = "allow_refit";
    public const string MaskedOnly = "masked_only";
    public const string Peers = "peers";
    public const string MaxMaskedSums = "max_masked_sums";
    public const string RequireApproval = "require_approval";

    /// <summary>The site's file does not fit the spec.</summary>
    public const string Data = "data";

    /// <summary>The site's file, policy or state is not what the audit began with.</summary>
    public const string Changed = "changed";

    /// <summary>The question is not one that an audit asks.</summary>
    public const string Protocol = "protocol";

    public const string Fault = "fault";

    /// <summary>Whether another spec, file or policy is the remedy.</summary>
    public static bool IsBadInput(string rule) =>
        rule is MinCell or MaxParametersPerRow or Columns or AllowRefit or Data
            or MaskedOnly or Peers or MaxMaskedSums or RequireApproval;
}
