using System.Collections.Concurrent;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Cli.Frames;

/// <summary>
/// The package that started this process. To ask for a fit, we write the frame <c>SEED-input</c> and print a line with
/// the seed and the seconds allowed. It writes the frame <c>SEED-output</c>, and sends the seed to our standard input.
/// </summary>
internal sealed class Caller(string folder)
{
    private readonly ConcurrentDictionary<string, TaskCompletionSource> fits = new();

    /// <summary>
    /// Takes its answers up to an empty line or the end of our input, so no engine outlives its caller.
    /// </summary>
    public void Listen(Action gone)
    {
        void ReadAll()
        {
            while (Console.In.ReadLine() is [_, ..] seed)
            {
                fits.GetValueOrDefault(seed)?.TrySetResult();
            }

            gone();
        }

        new Thread(ReadAll) { IsBackground = true }.Start();
    }

    /// <exception cref="TimeoutException">No answer came within the limit.</exception>
    public async Task<Table> FitAsync(Table input, int seed, TimeSpan limit, CancellationToken cancellation)
    {
        string stem = Path.Combine(folder, $"{seed}");
        FrameFile.Write($"{stem}-input", input);
        var answer = fits.GetOrAdd($"{seed}", new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously));
        Console.Out.WriteLine($"{seed} {limit.TotalSeconds}");
        await answer.Task.WaitAsync(limit, cancellation);

        var output = new Table("its output");
        foreach (var (_, column) in FrameFile.Read($"{stem}-output"))
        {
            output.Add(column);
        }

        Array.ForEach(Directory.GetFiles(folder, $"{seed}-*"), File.Delete);
        return output;
    }
}
