namespace PoisonAudit.Core;

/// <summary>
/// Marks a member of a request or reply that a site of the first release does not know, and would silently ignore. It
/// is written only when it is set, and a request that sets it is never sent to such a site.
/// </summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class AfterFirstReleaseAttribute : Attribute;
