using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Syncs an object of one kind whenever it, or something that it owns, changes.</summary>
internal abstract class WorkloadController(ResourceKind kind, ObjectStore store, ClusterApi api, WorkQueue work)
{
    protected ClusterApi Api { get; } = api;

    public void Observe(StoreChange change)
    {
        var changed = change.Latest;
        var name = changed.Kind.Is(kind) ? changed.Name : Array.Find(changed.Owners, owner => owner.Kind == kind.Kind).Name;
        if (name is null)
        {
            return;
        }

        work.AddOnce((this, changed.Namespace, name), () =>
        {
            if (store.Find(kind, changed.Namespace, name) is { IsTerminating: false } workload)
            {
                var json = workload.ToJson();
                var status = Sync(json, store.OwnedBy(workload.Uid)).Set("observedGeneration", json.At("metadata.generation"));
                Api.Patch($"{workload.Path}/status", JsonPaths.With("status", status));
            }
        });
    }

    protected static int Replicas(JsonObject workload) => (int)(workload.Number("spec.replicas") ?? 1);

    protected static string TemplateHash(JsonObject workload) =>
        Convert.ToHexStringLower(SHA256.HashData(workload.At("spec.template")?.ToUtf8() ?? []))[..10];

    protected static JsonObject PodFrom(JsonObject workload) =>
        (workload.At("spec.template") as JsonObject ?? []).Copy().Set("metadata.generateName", $"{workload.Text("metadata.name")}-");

    protected static JsonObject ReplicaStatus(List<StoredObject> activePods)
    {
        var ready = activePods.Count(pod => pod.IsReady);
        return new()
        {
            ["replicas"] = activePods.Count,
            ["readyReplicas"] = ready,
            ["availableReplicas"] = ready,
        };
    }

    /// <summary>Moves what the workload owns a step towards its spec, and returns its status.</summary>
    protected abstract JsonObject Sync(JsonObject workload, List<StoredObject> owned);

    /// <summary>A refusal, such as a full quota, is dropped: the next sync tries again.</summary>
    protected void CreateOwned(JsonObject workload, ResourceKind childKind, JsonObject child)
    {
        var owner = new JsonObject
        {
            ["apiVersion"] = kind.ApiVersion,
            ["kind"] = kind.Kind,
            ["name"] = workload.Text("metadata.name"),
            ["uid"] = workload.Text("metadata.uid"),
            ["controller"] = true,
        };
        Api.Send(
            new(
                "POST",
                childKind.Path(workload.Text("metadata.namespace")),
                child.Set("metadata.ownerReferences", new JsonArray(owner)).ToUtf8()
            )
        );
    }

    /// <summary>Creates or deletes pods until the number is active. The least useful pods go first.</summary>
    protected void KeepActive(int wanted, JsonObject workload, List<StoredObject> active, JsonObject newPod)
    {
        for (var count = active.Count; count < wanted; count++)
        {
            CreateOwned(workload, ResourceKind.Pod, newPod);
        }

        var byUsefulness = active.OrderBy(pod => (pod.IsBound, pod.Phase == "Running", pod.IsReady, DeletionCost(pod), -pod.Version));
        foreach (var pod in byUsefulness.Take(active.Count - wanted))
        {
            Api.Delete(pod.Path);
        }
    }

    private static long DeletionCost(StoredObject pod) =>
        long.TryParse(
            pod.ToJson().Map("metadata.annotations").GetValueOrDefault("controller.kubernetes.io/pod-deletion-cost"),
            out var cost
        )
            ? cost
            : 0;
}
