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

            if (pod is not { IsReady: true, IsActive: true } && workload.Text("spec.podManagementPolicy") != "Parallel")
            {
                break;
            }
        }

        var outdated = pods.TrueForAll(pod => pod is { IsReady: true, IsActive: true })
            ? pods.FindLast(pod => pod!.Labels[RevisionLabel] != revision)
            : null;
        foreach (var pod in owned.Where(pod => pod == outdated || pod.IsFinished || !names.Contains(pod.Name)))
        {
            Api.Delete(pod.Path);
        }

        return ReplicaStatus(owned.FindAll(pod => pod.IsActive));
    }
}
