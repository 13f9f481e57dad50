using System.Diagnostics;
using PoisonAudit.Grains.Replications;

namespace PoisonAudit.Grains.Telemetry;

/// <summary>
/// Carries a trace across grain calls. Orleans's own propagation is not used, because it traces every call and records
/// grain keys and error messages.
/// </summary>
internal sealed class GrainCallSpans : IOutgoingGrainCallFilter, IIncomingGrainCallFilter
{
    private const string ParentKey = "poisonaudit.traceparent";

    public async Task Invoke(IOutgoingGrainCallContext context)
    {
        var span = Signals.Current;
        if (IsOurs(context) && CallSampling.Of(span)?.Admit(context.TargetId.Type) == true)
        {
            RequestContext.Set(ParentKey, span!.Id!);
        }

        await context.Invoke();
    }

    private static bool IsOurs(IOutgoingGrainCallContext context) =>
        context.InterfaceMethod.Module.Name.StartsWith(nameof(PoisonAudit), StringComparison.Ordinal);

    public async Task Invoke(IIncomingGrainCallContext context)
    {
        if (RequestContext.Get(ParentKey) is not string parent)
        {
            Activity.Current = null;
            await context.Invoke();
            return;
        }

        // The request context flows on to the calls that this one makes, each of which must be sampled for itself.
        RequestContext.Remove(ParentKey);
        string method = context.MethodName.Replace("Async", "", StringComparison.Ordinal);
        using var span = Signals.Start($"{context.Grain.GetType().Name}.{method}", ActivityKind.Server, parent);

        // One start of a search may ask the network thousands of questions, and a job runs many starts.
        if (context.Grain is not IReplicationGrain)
        {
            CallSampling.Begin(span);
        }

        try
        {
            await context.Invoke();
        }
        catch (Exception error) when (span is not null)
        {
            span.Fail(error.GetType().Name);
            throw;
        }
    }
}
