using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Keeps a number of pods active. It leaves those that have failed lying.</summary>
internal sealed class ReplicaSetController(ObjectStore store, ClusterApi api, WorkQueue work)
    : WorkloadController(ResourceKind.ReplicaSet, store, api, work)
{
    protected override JsonObject Sync(JsonObject workload, List<StoredObject> owned)
    {
        var active = owned.FindAll(pod => pod.IsActive);
        KeepActive(Replicas(workload), workload, active, PodFrom(workload));
        return ReplicaStatus(active).Set("terminatingReplicas", owned.Count(pod => pod is { IsTerminating: true, IsFinished: false }));
    }

    /// <summary>The active pods of the same Deployment on the pod's node, whatever their revision.</summary>
    protected override int Crowding(JsonObject workload, StoredObject pod)
    {
        var revisions = Store.OwnedBy(workload.Text("metadata.ownerReferences.0.uid") ?? "");
        return revisions.SelectMany(set => Store.OwnedBy(set.Uid)).Count(other => other.IsActive && other.NodeName == pod.NodeName);
    }
}
