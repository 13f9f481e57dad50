using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;

namespace PoisonAudit.Studies.Plans;

/// <summary>
/// Reads NHEFS and the ten ACIC 2016 instances from a folder, under the file names that causallib gives them.
/// </summary>
internal sealed class PublicDataReader(string folder, CancellationToken cancellation)
{
    public const string Layout = "nhefs/NHEFS.csv, acic2016/x.csv and acic2016/zymu_1.csv to zymu_10.csv";

    private const string NhefsFile = "nhefs/NHEFS.csv", CovariatesFile = "acic2016/x.csv";

    private static readonly string[] InstanceFiles =
        [.. Enumerable.Range(1, PublicData.AcicInstances).Select(number => $"acic2016/zymu_{number}.csv")];

    private readonly Findings findings = new();
    private readonly OrderedDictionary<string, string> digests = [];

    /// <exception cref="InputException">With every problem that was found.</exception>
    public PublicData Read()
    {
        string[] absent = [.. InstanceFiles.Prepend(CovariatesFile).Prepend(NhefsFile)
            .Where(file => !File.Exists(PathOf(file)))];
        if (absent.Length > 0)
        {
            throw new InputException(
                $"--data: {Wording.Quote(folder)} lacks {Wording.List(absent, 3)}. It must hold {Layout}.");
        }

        var nhefs = Attempt(NhefsFile, PublicData.NhefsSpec, Nhefs);
        var covariates = Attempt(CovariatesFile, null, Complete);
        AcicInstance?[] instances =
            [.. InstanceFiles.Select(file => Attempt(file, null, table => Instance(table, covariates?[0].Count)))];
        findings.ThrowIfAny();
        return new PublicData(nhefs!, [.. covariates!.Select(PublicColumn.Of)], instances!) { Sha256 = digests };
    }

    /// <summary>The paper's columns, without the rows that lack an outcome.</summary>
    private static PublicColumn[] Nhefs(Table table)
    {
        var (spec, records) = (PublicData.NhefsSpec, SampleCheck.Run(table, null, PublicData.NhefsSpec).Sample.Reference);
        return
        [
            .. records.Covariates.Select(PublicColumn.Of),
            new(spec.Data.Treatment, records.Treated),
            new(spec.Data.Outcome, records.Outcome),
        ];
    }

    private string PathOf(string file) => Path.Combine(folder, file);

    private T? Attempt<T>(string file, Spec? spec, Func<Table, T?> read)
        where T : class
    {
        try
        {
            var table = TableReader.Read(PathOf(file), spec, cancellation);
            digests[file] = table.Sha256!;
            return read(table);
        }
        catch (InputException refusal)
        {
            findings.Problems.AddRange(refusal.Problems);
            return null;
        }
    }

    private Column[] Complete(Table table)
    {
        var check = new TableCheck(table, "data", findings);
        foreach (var column in table.Columns.Where(column => column.HasMissing()))
        {
            check.Refuse($"column {Wording.Quote(column.Name)} has missing values: {check.Cells(column, column.IsMissing)}. "
                + "The published file has none, so fetch it again.");
        }

        return [.. table.Columns];
    }

    private AcicInstance? Instance(Table table, int? rows)
    {
        var check = new TableCheck(table, "data", findings);
        Complete(table);
        if (table.Count != (rows ?? table.Count))
        {
            check.Refuse($"it has {Wording.Count(table.Count, "row")} and {CovariatesFile} has "
                + $"{Wording.Number(rows!.Value)}. They must match row by row, so fetch them again.");
        }

        double[]?[] columns = Array.ConvertAll(
            ["z", "y0", "y1", "mu0", "mu1"],
            name => check.Find(name, "ACIC 2016") is { } column ? check.Numbers(column)?.Values : null);
        if (columns[0] is { } arms && Array.Exists(arms, arm => arm is not (0 or 1 or double.NaN)))
        {
            string cells = check.Cells(new NumberColumn("z", arms), row => arms[row] is not (0 or 1));
            check.Refuse($"column 'z' must be 0 or 1, but has {cells}. Fetch the file again.");
        }

        return columns is [{ Length: > 0 } z, { } y0, { } y1, { } mu0, { } mu1]
            ? new(
                z,
                [.. z.Select((arm, row) => arm == 1 ? y1[row] : y0[row])],
                mu1.Zip(mu0, (one, zero) => one - zero).Average())
            : null;
    }
}
