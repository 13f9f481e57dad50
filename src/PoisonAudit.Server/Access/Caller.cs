using Microsoft.AspNetCore.Http;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Access;

/// <summary>Who makes a request, in the project that it concerns. A route takes it as a parameter.</summary>
internal sealed record Caller(string Id, string Name, Role Role, string? Scope = null)
{
    private readonly List<string> touched = [];

    public string Project { get; init; } = ProjectNames.Default;

    public DateTimeOffset? Expires { get; init; }

    public static ValueTask<Caller?> BindAsync(HttpContext context) => ValueTask.FromResult(context.Features.Get<Caller>());

    /// <summary>A viewer of the default project may fetch chosen records. In any other, none may.</summary>
    public bool SeesRows() => Role != Role.Viewer || Project == ProjectNames.Default;

    /// <summary>Lets through an administrator, and whoever made the thing.</summary>
    public void RequireOwnership(string owner, string thing)
    {
        if (Role != Role.Administrator && owner != Id)
        {
            throw new RefusedException(Refusal.Forbidden, $"Only its owner or an administrator may change {thing}.");
        }
    }

    /// <summary>Tells the access log of something that the request makes or uses, beyond those in its path.</summary>
    public void Touch(string thing) => touched.Add(thing);

    /// <summary>Text that is not even an id stays out of the log.</summary>
    public void TouchUpload(string? id)
    {
        if (Guid.TryParseExact(id, "N", out var parsed))
        {
            Touch($"uploads/{parsed:N}");
        }
    }

    public IReadOnlyList<string> Touched() => touched;
}
