using System.Globalization;
using PoisonAudit.Studies.Plans;

namespace PoisonAudit.Studies.Tests;

/// <summary>A folder of small generated tables with the public data's names and columns.</summary>
internal sealed class MadeUpData : IDisposable
{
    private const int Rows = 120;
    private readonly Random random = new(5);

    public MadeUpData()
    {
        Directory.CreateDirectory(Folder["nhefs"]);
        Directory.CreateDirectory(Folder["acic2016"]);
        Write("nhefs/NHEFS.csv", "qsmk,wt82_71,active,age,education,exercise,race,sex,smokeintensity,smokeyrs,wt71", row =>
            $"{Level(2)},{(row < 3 ? "" : Value())},{Level(3)},{Value()},{Level(5)},{Level(3)},{Level(2)},{Level(2)},{Value()},{Value()},{Value()}");
        Write("acic2016/x.csv", "x_1,x_2", _ => $"{Value()},{(char)('A' + Level(3))}");
        for (int instance = 1; instance <= PublicData.AcicInstances; instance++)
        {
            Write($"acic2016/zymu_{instance}.csv", "z,y0,y1,mu0,mu1", _ => $"{Level(2)},{Value()},{Value()},1,3");
        }
    }

    public ScratchFolder Folder { get; } = new();

    public PublicData Read() => new PublicDataReader(Folder.Root, Runs.Token).Read();

    public void Dispose() => Folder.Dispose();

    private int Level(int levels) => random.Next(levels);

    private string Value() => (50 * random.NextDouble()).ToString("F2", CultureInfo.InvariantCulture);

    private void Write(string name, string header, Func<int, string> line) =>
        Folder.Write(name, string.Join('\n', Enumerable.Range(0, Rows).Select(line).Prepend(header)));
}
