namespace PoisonAudit.Core.Estimation;

/// <summary>This process's refits, for a server's metrics. A plain number spares local audits a meter.</summary>
internal static class RefitCount
{
    private static long total;

    public static long Total => Interlocked.Read(ref total);

    public static void Add(int refits) => Interlocked.Add(ref total, refits);
}
