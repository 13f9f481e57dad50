using System.Runtime.CompilerServices;

namespace PoisonAudit.Core.Samples;

/// <summary>How many rows of each arm have one label.</summary>
internal sealed record ArmCounts(string Label, int Control, int Treated)
{
    public int Rows => Control + Treated;

    public bool IsOneArm => Control == 0 || Treated == 0;

    /// <summary>The counts of each label that some row has.</summary>
    public static ArmCounts[] ByLabel(TextColumn column, double[] treated)
    {
        int[] counts = Tally(column.Codes, column.Labels.Length, treated);
        var all = column.Labels.Select((label, code) => new ArmCounts(label, counts[2 * code], counts[(2 * code) + 1]));
        return [.. all.Where(label => label.Rows > 0)];
    }

    /// <summary>For each label in turn: its control rows, and then its treated rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int[] Tally(int[] codes, int labels, double[] treated)
    {
        int[] counts = new int[2 * labels];
        for (int row = 0; row < codes.Length; row++)
        {
            if (codes[row] >= 0)
            {
                counts[(2 * codes[row]) + (int)treated[row]]++;
            }
        }

        return counts;
    }
}
