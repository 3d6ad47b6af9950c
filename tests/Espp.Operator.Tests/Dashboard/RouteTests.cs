using System.Net;
using Espp.Operator.Configuration;
using Espp.Operator.Dashboard;
using Microsoft.Extensions.Time.Testing;

namespace Espp.Operator.Tests.Dashboard;

public class RouteTests
{
    [Fact]
    public async Task It_is_ready_once_the_caches_have_synced_and_unhealthy_once_the_cycle_stalls()
    {
        var clock = new FakeTimeProvider();
        await using var site = await Site.StartAsync(new() { Time = clock });
        Assert.Equal([200, 503, 503], await CodesAsync(site, "/healthz", "/readyz", "/dashboard/state"));

        site.Show();
        Assert.Equal([200, 200, 200], await CodesAsync(site, "/healthz", "/readyz", "/dashboard/state"));

        clock.Advance(TimeSpan.FromMinutes(6));
        Assert.Equal([503], await CodesAsync(site, "/healthz"));
    }

    [Theory]
    [InlineData(nameof(DashboardAccess.Local), "localhost", 200)]
    [InlineData(nameof(DashboardAccess.Local), "espp.example", 403)]
    [InlineData(nameof(DashboardAccess.All), "espp.example", 200)]
    [InlineData(nameof(DashboardAccess.Off), "localhost", 404)]
    public async Task Access_limits_the_dashboard_and_never_the_probes(string access, string hostHeader, int code)
    {
        await using var site = await Site.StartAsync(new() { Dashboard = Enum.Parse<DashboardAccess>(access) });
        site.Show();
        site.Http.DefaultRequestHeaders.Host = hostHeader;

        Assert.Equal(
            [code, code, code, 200, 200],
            await CodesAsync(site, "/", "/dashboard/main.js", "/dashboard/state", "/readyz", "/metrics")
        );
    }

    [Theory]
    [InlineData("127.0.0.1", "127.0.0.1", true)]
    [InlineData("::1", "[::1]", true)]
    [InlineData("::ffff:127.0.0.1", "localhost", true)]
    [InlineData("10.244.0.7", "localhost", false)]
    [InlineData("127.0.0.6", "localhost", false)]
    public void Only_a_client_on_loopback_is_local(string client, string host, bool isLocal) =>
        Assert.Equal(isLocal, DashboardRoutes.IsLocal(IPAddress.Parse(client), host));

    [Fact]
    public async Task It_changes_nothing_and_shrugs_off_bad_filters()
    {
        await using var site = await Site.StartAsync();
        site.Show();

        Assert.Equal(
            HttpStatusCode.MethodNotAllowed,
            (await site.Http.PostAsync("/dashboard/state", null, TestContext.Current.CancellationToken)).StatusCode
        );
        Assert.Equal(
            [200, 200, 404],
            await CodesAsync(
                site,
                "/dashboard/state?resource=none&set=9/a/b&node=%00",
                "/dashboard/state?set=//&service=a&service=b",
                "/dashboard/none.js"
            )
        );
    }

    private static async Task<IEnumerable<int>> CodesAsync(Site site, params string[] paths) =>
        await Task.WhenAll(paths.Select(async path => (int)(await site.Http.GetAsync(path)).StatusCode));
}
