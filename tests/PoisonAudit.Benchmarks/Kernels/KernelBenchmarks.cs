using System.CommandLine;
using System.Numerics;
using System.Runtime.InteropServices;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Benchmarks.Kernels;

/// <summary>One pass over 20 million values (160 MB, beyond any cache) on one thread, beside two yardsticks.</summary>
[MemoryDiagnoser]
public class KernelBenchmarks
{
    private const int Values = 20_000_000;

    private double[][] columns = [];
    private double[] rowMajor = [], coefficients = [], sums = [];
    private Design design = null!;

    [Params(20, 80)]
    public int Covariates { get; set; }

    private int Rows => Values / Covariates;

    internal static Command Command()
    {
        Command command = new(
            "kernels", "Time the kernels with BenchmarkDotNet, against OpenBLAS and a plain read of memory.");
        var job = Job.ShortRun.WithToolchain(InProcessNoEmitToolchain.Instance);
        command.SetAction(_ =>
            BenchmarkRunner.Run<KernelBenchmarks>(DefaultConfig.Instance.AddJob(job)).HasCriticalValidationErrors ? 1 : 0);
        return command;
    }

    [GlobalSetup]
    public void Generate()
    {
        var random = new Random(1);
        double[] Draw(int count) => [.. Enumerable.Range(0, count).Select(_ => random.NextDouble() - 0.5)];
        columns = [.. Enumerable.Range(0, Covariates + 2).Select(_ => Draw(Rows))];
        design = new Design([.. columns.Select(column => new ScaledColumn(column))], weighted: false, pack: false);
        (rowMajor, coefficients, sums) =
            (Draw(Rows * design.Width), Draw(design.Width), new double[design.Stride * design.Stride]);
        SetThreads(1);
    }

    /// <summary>Σ w b b', from the user's columns: standardising and weighting are included.</summary>
    [Benchmark]
    public void Gram() => EachTile(tile => tile.AddGram(tile.Outcome, sums));

    /// <summary>The same product by dsyrk, from a matrix that is already standardised and weighted.</summary>
    [Benchmark]
    public void GramByOpenBlas()
    {
        const int RowMajor = 101, Lower = 122, Transposed = 112;
        Syrk(RowMajor, Lower, Transposed, design.Width, Rows, 1, rowMajor, design.Width, 0, sums, design.Width);
    }

    [Benchmark]
    public void Predict() => EachTile(tile => tile.Predict(coefficients, stackalloc double[Tile.Size]));

    /// <summary>The memory's own speed: add up the same columns, four at a time.</summary>
    [Benchmark]
    public double ReadMemory()
    {
        Vector<double> left = default, right = default;
        for (int j = 0; j < columns.Length; j += 2)
        {
            var first = columns[j].AsSpan().Vectors();
            var second = columns[j + 1].AsSpan().Vectors();
            for (int i = 0, half = first.Length / 2; i < half; i++)
            {
                left += first[i] + first[half + i];
                right += second[i] + second[half + i];
            }
        }

        return Vector.Sum(left + right);
    }

    /// <summary>One step of a refit: predictions, the logistic function, the loss and its gradient.</summary>
    [Benchmark]
    public void LogisticStep()
    {
        var query = new LogisticSums(coefficients, WithCurvature: false);
        EachTile(tile => query.Add(tile, sums));
    }

    private void EachTile(Action<Tile> visit)
    {
        foreach (var tile in design.Part(0, 1, default))
        {
            visit(tile);
        }
    }

    [DllImport("libopenblas.so.0", EntryPoint = "cblas_dsyrk")]
    private static extern void Syrk(
        int order, int triangle, int transpose, int width, int rows,
        double alpha, double[] a, int lda, double beta, [Out] double[] c, int ldc);

    [DllImport("libopenblas.so.0", EntryPoint = "openblas_set_num_threads")]
    private static extern void SetThreads(int threads);
}
