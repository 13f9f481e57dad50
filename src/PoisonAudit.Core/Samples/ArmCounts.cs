namespace PoisonAudit.Core.Samples;

/// <summary>How many rows of each arm have one label.</summary>
internal sealed record ArmCounts(string Label, int Control, int Treated)
{
    public int Rows => Control + Treated;

    public bool IsOneArm => Control == 0 || Treated == 0;

    /// <summary>The counts of each label that some row has.</summary>
    public static ArmCounts[] ByLabel(TextColumn column, double[] treated)
    {
        int[] ofTreated = new int[column.Labels.Length];
        for (int row = 0; row < treated.Length; row++)
        {
            if (treated[row] == 1 && !column.IsMissing(row))
            {
                ofTreated[column.Codes[row]]++;
            }
        }

        return Array.ConvertAll(
            column.Used(), label => new ArmCounts(label.Text, label.Rows - ofTreated[label.Code], ofTreated[label.Code]));
    }
}
