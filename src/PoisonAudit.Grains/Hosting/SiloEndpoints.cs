using System.Net;
using System.Net.Sockets;
using Orleans.Configuration;
using PoisonAudit.Core;

namespace PoisonAudit.Grains.Hosting;

/// <summary>
/// Where a silo listens. Whoever reaches these ports can call any grain, so they are free ports on loopback unless
/// the operator names an address.
/// </summary>
internal sealed record SiloEndpoints(IPAddress Address, int SiloPort, int GatewayPort)
{
    /// <summary>For a silo that nothing joins. Port zero turns its gateway off.</summary>
    public static SiloEndpoints Alone(int? port)
    {
        using var silo = Hold(IPAddress.Loopback, port ?? 0, "--silo-port");
        return new SiloEndpoints(IPAddress.Loopback, PortOf(silo), 0);
    }

    public static SiloEndpoints InCluster(string? advertised, int? givenSiloPort, int? givenGatewayPort)
    {
        bool named = advertised is not null;
        var address = named ? Resolve(advertised!) : IPAddress.Loopback;
        int siloPort = givenSiloPort ?? (named ? EndpointOptions.DEFAULT_SILO_PORT : 0);
        int gatewayPort = givenGatewayPort ?? (named ? EndpointOptions.DEFAULT_GATEWAY_PORT : 0);
        using var silo = Hold(address, siloPort, "--silo-port");
        using var gateway = Hold(address, gatewayPort, "--gateway-port");
        return new SiloEndpoints(address, PortOf(silo), PortOf(gateway));
    }

    private static IPAddress Resolve(string host)
    {
        try
        {
            var addresses = IPAddress.TryParse(host, out var given) ? [given] : Dns.GetHostAddresses(host);
            return addresses.Except([IPAddress.Any, IPAddress.IPv6Any]).MinBy(address => address.AddressFamily)
                ?? throw new InputException(
                    $"--advertise: other silos cannot dial {host}. Give this machine's own address.");
        }
        catch (Exception error) when (error is SocketException or ArgumentException)
        {
            throw new InputException($"--advertise: '{host}' is not an address or a known host name.");
        }
    }

    /// <summary>Orleans binds with address reuse, and would share a busy port in silence. This trial does not.</summary>
    private static Socket Hold(IPAddress address, int port, string flag)
    {
        var socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            socket.Bind(new IPEndPoint(address, port));
            return socket;
        }
        catch (SocketException error)
        {
            socket.Dispose();
            throw new InputException(
                $"The silo cannot listen on {new IPEndPoint(address, port)}: {error.Message}. Check {flag} and --advertise.");
        }
    }

    private static int PortOf(Socket socket) => ((IPEndPoint)socket.LocalEndPoint!).Port;
}
