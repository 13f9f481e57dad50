using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;

namespace PoisonAudit.Cli.Tests.Faults;

/// <summary>Stands before each endpoint of a connection string, and makes storage time out in two ways.</summary>
internal sealed class StorageProxy : IDisposable
{
    private static readonly byte[] TimedOut =
    [
        .. "HTTP/1.1 500 Operation could not be completed within the specified time.\r\n"u8,
        .. "x-ms-error-code: OperationTimedOut\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"u8,
    ];

    private readonly List<TcpListener> listeners = [];
    private readonly Dice dice = new("storage");
    private readonly bool speaksHttp;
    private volatile TaskCompletionSource? stall;
    private volatile bool timingOut;
    private int spoiled;

    public StorageProxy(SharedStorage storage)
    {
        speaksHttp = storage is Azurite;
        ConnectionString = Regex.Replace(storage.ConnectionString, @"127\.0\.0\.1:\d+", endpoint => Listen(endpoint.Value));
    }

    public string ConnectionString { get; }

    /// <summary>The messages that the latest fault replaced or held.</summary>
    public int Spoiled => spoiled;

    /// <summary>Lets requests through and spoils most replies, so nobody knows which writes happened.</summary>
    public void TimeOut() => (spoiled, timingOut) = (0, true);

    /// <summary>Holds all bytes. A write whose sender has given up still arrives in the end, among newer ones.</summary>
    public void Stall() => (spoiled, stall) = (0, new(TaskCreationOptions.RunContinuationsAsynchronously));

    public void Restore()
    {
        var held = stall;
        (stall, timingOut) = (null, false);
        held?.SetResult();
    }

    public void Dispose()
    {
        Restore();
        listeners.ForEach(listener => listener.Dispose());
    }

    private string Listen(string target)
    {
        var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        listeners.Add(listener);
        _ = Task.Run(async () =>
        {
            while (true)
            {
                _ = JoinAsync(await listener.AcceptTcpClientAsync(), IPEndPoint.Parse(target));
            }
        });
        return $"{listener.LocalEndpoint}";
    }

    private async Task JoinAsync(TcpClient accepted, IPEndPoint target)
    {
        using TcpClient caller = accepted, storage = new();
        caller.NoDelay = storage.NoDelay = true;
        await storage.ConnectAsync(target);
        var requests = PumpAsync(caller.GetStream(), storage.GetStream(), areReplies: false);
        var replies = PumpAsync(storage.GetStream(), caller.GetStream(), areReplies: true);

        // Storage gets time to act on the last request of a caller that has left.
        await Task.WhenAny(requests, replies);
        await Task.WhenAny(replies, Task.Delay(TimeSpan.FromSeconds(1)));
    }

    private async Task PumpAsync(Stream from, Stream to, bool areReplies)
    {
        byte[] buffer = new byte[1 << 16];
        while (await from.ReadAsync(buffer) is > 0 and int count)
        {
            if (stall is { } held)
            {
                Interlocked.Increment(ref spoiled);
                await held.Task;
            }

            // PostgreSQL begins the answer to a statement by saying that it was parsed. In its place the line is cut.
            var success = speaksHttp ? "HTTP/1.1 2"u8 : "1\0\0\0"u8;
            if (timingOut && areReplies && buffer.AsSpan(0, count).StartsWith(success) && IsUnlucky())
            {
                Interlocked.Increment(ref spoiled);
                await to.WriteAsync(speaksHttp ? TimedOut : []);
                return;
            }

            await to.WriteAsync(buffer.AsMemory(0, count));
        }
    }

    /// <summary>With three tries, some calls fail outright, and others meet their own first write.</summary>
    private bool IsUnlucky()
    {
        lock (dice)
        {
            return dice.NextDouble() < 0.6;
        }
    }
}
