using System.Text.Json.Nodes;
using Espp.Operator.Tests.Backends;

namespace Espp.Operator.Tests.Harness;

/// <summary>The base of a test class whose tests each tell a story about one cluster.</summary>
public abstract class Scenario : IAsyncDisposable
{
    private TestCluster? cluster;

    internal TestCluster Cluster => cluster ?? throw new InvalidOperationException("The scenario has not called Given.");

    public virtual async ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        await (cluster?.DisposeAsync() ?? ValueTask.CompletedTask);
    }

    internal virtual async Task Given(Backend backend, params JsonObject[] manifests)
    {
        cluster = await TestCluster.StartAsync(backend);
        cluster.Apply(manifests);
    }
}
