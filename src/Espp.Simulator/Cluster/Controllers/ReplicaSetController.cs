using System.Text.Json.Nodes;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

internal sealed class ReplicaSetController(ObjectStore store, ClusterApi api, WorkQueue work)
    : WorkloadController(ResourceKind.ReplicaSet, store, api, work)
{
    protected override JsonObject Sync(JsonObject workload, List<StoredObject> owned)
    {
        var active = owned.FindAll(pod => pod.IsActive);
        KeepActive(Replicas(workload), workload, active, PodFrom(workload));
        return ReplicaStatus(active);
    }
}
