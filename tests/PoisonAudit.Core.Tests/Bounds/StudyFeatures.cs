using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests.Bounds;

internal static class StudyFeatures
{
    /// <summary>The product's features for the covariates of each row, and of each candidate of a file.</summary>
    public static Dictionary<double[], double[]> FeaturesUnder(this SmallCase study, Reference reference)
    {
        var sample = study.Check().Sample;
        Dictionary<double[], double[]> features = new(RowLimit.SameRows);
        foreach (var (records, part) in new[] { (study.Rows, sample.Reference),
            (study.FileCatalog ?? [], sample.Candidates) })
        {
            var design = part is null ? null : reference.Preprocessing.Encode(part);
            foreach (var (index, record) in records.Index())
            {
                double[] values = new double[design!.Stride];
                design.CopyRow(index, values);
                features[record.X] = values[..design.Width];
            }
        }

        return features;
    }
}
