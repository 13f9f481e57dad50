using System.Globalization;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Server.Projects;

/// <summary>For how many days a project keeps things. What has no number is kept until somebody deletes it.</summary>
/// <param name="UploadDays">From when an upload began.</param>
/// <param name="ResultDays">From when a job ended.</param>
/// <param name="AccessLogDays">From when an entry was made.</param>
internal sealed record Retention(int? UploadDays = null, int? ResultDays = null, int? AccessLogDays = null)
{
    private const int LongestDays = 36_500;

    public Retention With(RetentionChange change) => new(
        Days(change.Uploads, "uploads", UploadDays),
        Days(change.Results, "results", ResultDays),
        Days(change.AccessLog, "access_log", AccessLogDays));

    private static int? Days(string? period, string key, int? before) => period switch
    {
        null => before,
        "forever" => null,
        [.. var digits, 'd'] when int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int days)
            && days is >= 1 and <= LongestDays => days,
        _ => throw new InputException(
            $"{key}: {Wording.Quote(period)} is not a period. Write days, from 1d to {LongestDays}d, or forever."),
    };
}

/// <summary>New periods, such as <c>30d</c> or <c>forever</c>. One that is left out stays as it is.</summary>
internal sealed record RetentionChange(string? Uploads = null, string? Results = null, string? AccessLog = null);
