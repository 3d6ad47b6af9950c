using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Syncs an object of one kind whenever it, or something that it owns, changes.</summary>
internal abstract class WorkloadController(ResourceKind kind, ObjectStore store, ClusterApi api, WorkQueue work)
{
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(1);

    /// <summary>The timed syncs that are waiting, so that repeated requests for one set one timer.</summary>
    private readonly HashSet<(string Uid, TimeSpan Delay)> timers = [];

    protected ClusterApi Api { get; } = api;

    protected ObjectStore Store { get; } = store;

    public virtual void Observe(StoreChange change)
    {
        var changed = change.Latest;
        var name = changed.Kind.Is(kind) ? changed.Name : Array.Find(changed.Owners, owner => owner.Kind == kind.Kind).Name;
        if (name is not null)
        {
            Enqueue(changed.Namespace, name);
        }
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

    protected void WriteStatus(JsonObject workload, JsonObject status) =>
        Api.Patch(
            $"{kind.Path(workload.Text("metadata.namespace"), workload.Text("metadata.name"))}/status",
            JsonPaths.With("status", status)
        );

    /// <summary>Syncs the workload again after a delay, if that is positive.</summary>
    protected void SyncAfter(TimeSpan delay, JsonObject workload)
    {
        var timer = (workload.Text("metadata.uid")!, delay);
        if (delay <= TimeSpan.Zero || timers.Contains(timer))
        {
            return;
        }

        // Timers count whole milliseconds, and one that fired early would find nothing due.
        timers.Add(timer);
        work.AddAfter(TimeSpan.FromMilliseconds(Math.Ceiling(delay.TotalMilliseconds)), () =>
        {
            timers.Remove(timer);
            Enqueue(workload.Text("metadata.namespace")!, workload.Text("metadata.name")!);
        });
    }

    /// <summary>What admission refuses, as for a full quota, is tried again later.</summary>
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
        var reply = Api.Send(
            new(
                "POST",
                childKind.Path(workload.Text("metadata.namespace")),
                child.Set("metadata.ownerReferences", new JsonArray(owner)).ToUtf8()
            )
        );
        if (reply.Code == 403)
        {
            SyncAfter(RetryDelay, workload);
        }
    }

    /// <summary>Creates or deletes pods until the number is active. The least useful pods go first.</summary>
    protected void KeepActive(int wanted, JsonObject workload, List<StoredObject> active, JsonObject newPod)
    {
        for (var count = active.Count; count < wanted; count++)
        {
            CreateOwned(workload, ResourceKind.Pod, newPod);
        }

        var byUsefulness = active.OrderBy(pod =>
            (pod.IsBound, pod.Phase == "Running", pod.IsReady, DeletionCost(pod), -Crowding(workload, pod), -pod.Version)
        );
        foreach (var pod in byUsefulness.Take(active.Count - wanted))
        {
            Dismiss(pod);
        }
    }

    protected virtual void Dismiss(StoredObject pod) => Api.Delete(pod.Path);

    /// <summary>Among pods that are otherwise alike, the one with the highest figure is dismissed first.</summary>
    protected virtual int Crowding(JsonObject workload, StoredObject pod) => 0;

    private static long DeletionCost(StoredObject pod) =>
        long.TryParse(
            pod.ToJson().Map("metadata.annotations").GetValueOrDefault("controller.kubernetes.io/pod-deletion-cost"),
            out var cost
        )
            ? cost
            : 0;

    private void Enqueue(string ns, string name) =>
        work.AddOnce((this, ns, name), () =>
        {
            if (Store.Find(kind, ns, name) is { IsTerminating: false } workload)
            {
                var json = workload.ToJson();
                var status = Sync(json, Store.OwnedBy(workload.Uid));
                WriteStatus(json, status.Set("observedGeneration", json.At("metadata.generation")));
            }
        });
}
