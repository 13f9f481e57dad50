using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Threading.Channels;

namespace PoisonAudit.Benchmarks.Sites;

/// <summary>A loopback port that passes bytes to another, and back, half a round trip late in each direction.</summary>
internal sealed class SlowLink : IDisposable
{
    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly int target;
    private readonly TimeSpan oneWay;

    public SlowLink(int target, TimeSpan roundTrip)
    {
        (this.target, oneWay) = (target, roundTrip / 2);
        listener.Start();
        _ = AcceptAsync();
    }

    public string Url => $"http://{listener.LocalEndpoint}";

    public void Dispose() => listener.Dispose();

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = RelayAsync(await listener.AcceptTcpClientAsync());
        }
    }

    private async Task RelayAsync(TcpClient near)
    {
        using (near)
        {
            using var far = new TcpClient { NoDelay = true };
            near.NoDelay = true;
            await far.ConnectAsync(IPAddress.Loopback, target);
            await Task.WhenAny(PassAsync(near.GetStream(), far.GetStream()), PassAsync(far.GetStream(), near.GetStream()));
        }
    }

    private async Task PassAsync(Stream from, Stream to)
    {
        var underWay = Channel.CreateUnbounded<(long Time, byte[] Bytes)>();
        _ = ReadAsync();
        await foreach (var (time, bytes) in underWay.Reader.ReadAllAsync())
        {
            while (Stopwatch.GetElapsedTime(time) is var waited && waited < oneWay)
            {
                await Task.Delay((int)Math.Ceiling((oneWay - waited).TotalMilliseconds));
            }

            await to.WriteAsync(bytes);
        }

        async Task ReadAsync()
        {
            try
            {
                byte[] buffer = new byte[1 << 16];
                while (await from.ReadAsync(buffer) is > 0 and int length)
                {
                    underWay.Writer.TryWrite((Stopwatch.GetTimestamp(), buffer[..length]));
                }
            }
            finally
            {
                underWay.Writer.Complete();
            }
        }
    }
}
