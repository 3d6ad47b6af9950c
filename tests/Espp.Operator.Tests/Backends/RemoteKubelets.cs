using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;
using Espp.Simulator.Cluster.Server;

namespace Espp.Operator.Tests.Backends;

/// <summary>Runs the stand-in kubelets against a real API server, for the nodes that carry <see cref="Build.StandInLabel"/>.</summary>
internal sealed class RemoteKubelets : IAsyncDisposable
{
    private static readonly TimeSpan HeartbeatPeriod = TimeSpan.FromSeconds(10);

    private readonly WorkQueue work = new(TimeProvider.System);
    private readonly Follower[] followers;
    private readonly ClusterApi api;

    public RemoteKubelets(ClusterApi api, KubeletOptions options)
    {
        this.api = api;
        var kubelets = new Kubelets(api, work, TimeProvider.System, options);
        void Observe(StoreChange change) => work.Run(() => kubelets.Observe(change));
        followers = [new(api, ResourceKind.Node, Observe, Build.StandInLabel), new(api, ResourceKind.Pod, Observe)];
        work.Run(() => work.AddAfter(HeartbeatPeriod, RenewLeases));
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var follower in followers)
        {
            await follower.DisposeAsync();
        }

        work.Dispose();
    }

    /// <summary>Where a node controller runs, it taints a node whose lease is not renewed.</summary>
    private void RenewLeases()
    {
        foreach (var node in api.List(ResourceKind.Node, labelSelector: Build.StandInLabel))
        {
            api.Apply(
                Build
                    .Manifest(ResourceKind.Lease, node.Text("metadata.name")!)
                    .Set("metadata.namespace", "kube-node-lease")
                    .Set("spec.renewTime", FormattableString.Invariant($"{DateTime.UtcNow:s}.000000Z"))
            );
        }

        work.AddAfter(HeartbeatPeriod, RenewLeases);
    }
}
