using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging.Abstractions;

namespace Espp.Operator.Tests.Dashboard;

/// <summary>The operator's web server, showing a made-up cluster: one too large to load, or with names that an API server would refuse.</summary>
internal sealed class Site : IAsyncDisposable
{
    private readonly KubeConnection unused = new(new HttpClientHandler());
    private readonly OperatorOptions options;
    private readonly WebApplication web;

    private Site(OperatorOptions options)
    {
        this.options = options with { Urls = "http://127.0.0.1:0", Logs = NullLoggerProvider.Instance };
        web = WebServer.Build(this.options, State);
    }

    public OperatorState State { get; } = new();

    public HttpClient Http { get; } = new();

    public string Url => web.Urls.Single();

    public static async Task<Site> StartAsync(OperatorOptions? options = null)
    {
        var site = new Site(options ?? new());
        await site.web.StartAsync();
        site.Http.BaseAddress = new(site.Url);
        return site;
    }

    public void Show(params IEnumerable<ClusterObject> objects)
    {
        var role = new RoleContext(OperatorRole.Leader, new(unused, options.Time), options, NullLogger.Instance, CancellationToken.None);
        State.Publish(new(role, new(ClusterIndex.Of(objects).Snapshot(role.Now), options.Policy, role.Now)));
    }

    public async ValueTask DisposeAsync()
    {
        await web.StopAsync();
        await web.DisposeAsync();
        unused.Dispose();
        Http.Dispose();
    }
}
