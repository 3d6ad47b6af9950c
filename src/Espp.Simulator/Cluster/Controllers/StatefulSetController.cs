using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Keeps pods with stable names, in order unless the policy is Parallel. It creates no volume claims.</summary>
internal sealed class StatefulSetController(ObjectStore store, ClusterApi api, WorkQueue work)
    : WorkloadController(ResourceKind.StatefulSet, store, api, work)
{
    private const string RevisionLabel = "controller-revision-hash";

    protected override JsonObject Sync(JsonObject workload, List<StoredObject> owned)
    {
        var revision = TemplateHash(workload);
        var names = Enumerable.Range(0, Replicas(workload)).Select(ordinal => $"{workload.Text("metadata.name")}-{ordinal}").ToList();
        var pods = names.ConvertAll(name => owned.Find(pod => pod.Name == name));
        foreach (var (name, pod) in names.Zip(pods))
        {
            if (pod is null)
            {
                var created = PodFrom(workload).Set("metadata.name", name);
                created.Ensure("metadata.labels")[RevisionLabel] = revision;
                CreateOwned(workload, ResourceKind.Pod, created);
            }

            if (!IsHealthy(pod) && workload.Text("spec.podManagementPolicy") != "Parallel")
            {
                break;
            }
        }

        var outdated = NextToUpdate(workload, pods, revision);
        foreach (var pod in owned.Where(pod => pod == outdated || pod.IsFinished || !names.Contains(pod.Name)))
        {
            Api.Delete(pod.Path);
        }

        var active = owned.FindAll(pod => pod.IsActive);
        var updated = active.Count(pod => pod.Labels[RevisionLabel] == revision);
        var isRolledOut = updated == owned.Count && active.TrueForAll(pod => pod.IsReady);
        return ReplicaStatus(active)
            .Set("replicas", owned.Count)
            .Set("updatedReplicas", updated)
            .Set("updateRevision", revision)
            .Set("currentRevision", isRolledOut ? revision : workload.Text("status.currentRevision") ?? revision);
    }

    private static bool IsHealthy(StoredObject? pod) => pod is { IsReady: true, IsActive: true };

    /// <summary>An update goes down the ordinals, and waits at each pod until its replacement is ready.</summary>
    private static StoredObject? NextToUpdate(JsonObject workload, List<StoredObject?> pods, string revision)
    {
        var mayUpdate =
            workload.Text("spec.updateStrategy.type") != "OnDelete"
            && (workload.Text("spec.podManagementPolicy") == "Parallel" || pods.TrueForAll(IsHealthy));
        var next = pods.FindLast(pod => !IsHealthy(pod) || pod!.Labels[RevisionLabel] != revision);
        return mayUpdate && next is not null && next.Labels[RevisionLabel] != revision ? next : null;
    }
}
