using System.Globalization;
using System.Net;

namespace Espp.Operator.Kube.Access;

/// <summary>Picks the proxy as kubectl does. .NET's own choice knows no CIDRs, and matches domains differently.</summary>
internal static class ProxyChoice
{
    /// <returns>Null for a direct connection.</returns>
    public static Uri? FromEnvironment(Uri server, Func<string, string?> environment)
    {
        string? Variable(string name) => environment(name) is { Length: > 0 } value ? value : environment(name.ToLowerInvariant());

        var name = server.Scheme == Uri.UriSchemeHttps ? "HTTPS_PROXY" : "HTTP_PROXY";
        var proxy = Variable(name);
        var exceptions = (Variable("NO_PROXY") ?? "").Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        if (string.IsNullOrEmpty(proxy) || server.IsLoopback || exceptions.Any(exception => Covers(exception, server)))
        {
            return null;
        }

        var url = proxy.Contains("://", StringComparison.Ordinal) ? proxy : $"http://{proxy}";
        return Parse(new(name, "", url));
    }

    /// <summary>The message leaves out the URL, which may hold a password.</summary>
    public static Uri Parse(Setting setting) =>
        Uri.TryCreate(setting.Text, UriKind.Absolute, out var url) && url.Scheme is "http" or "https" or "socks5" or "socks5h"
            ? url
            : throw setting.Fault("must be an http, https or socks5 URL");

    public static WebProxy ToWebProxy(Uri url)
    {
        // .NET's socks5 already leaves names to the proxy, which is all that socks5h asks.
        var scheme = url.Scheme == "socks5h" ? "socks5" : url.Scheme;
        var proxy = new WebProxy(new Uri($"{scheme}://{url.Authority}"));
        if (url.UserInfo.Length > 0)
        {
            var login = Array.ConvertAll(url.UserInfo.Split(':', 2), Uri.UnescapeDataString);
            proxy.Credentials = new NetworkCredential(login[0], login.ElementAtOrDefault(1));
        }

        return proxy;
    }

    private static bool Covers(string exception, Uri server)
    {
        if (exception == "*")
        {
            return true;
        }

        if (IPAddress.TryParse(server.IdnHost, out var address))
        {
            return CoversAddress(exception, address, server.Port);
        }

        var parts = exception.Split(':', 2);
        if (parts is [_, var port] && port != server.Port.ToString(CultureInfo.InvariantCulture))
        {
            return false;
        }

        // "example.com" covers itself and its subdomains. With a leading "." or "*." it covers only the subdomains.
        var domain = parts[0].StartsWith("*.", StringComparison.Ordinal) ? parts[0][1..] : parts[0];
        return domain.StartsWith('.')
            ? server.IdnHost.EndsWith(domain, StringComparison.OrdinalIgnoreCase)
            : $".{server.IdnHost}".EndsWith($".{domain}", StringComparison.OrdinalIgnoreCase);
    }

    private static bool CoversAddress(string exception, IPAddress address, int port)
    {
        if (IPNetwork.TryParse(exception, out var network))
        {
            return network.Contains(address);
        }

        return IPEndPoint.TryParse(exception, out var endpoint)
            && endpoint.Address.Equals(address)
            && (endpoint.Port == 0 || endpoint.Port == port);
    }
}
