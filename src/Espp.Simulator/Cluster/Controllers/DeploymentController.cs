using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Keeps a ReplicaSet per template, and shifts replicas to the newest within maxSurge and maxUnavailable.</summary>
internal sealed class DeploymentController(ObjectStore store, ClusterApi api, WorkQueue work)
    : WorkloadController(ResourceKind.Deployment, store, api, work)
{
    private const string HashLabel = "pod-template-hash";
    private const string RevisionAnnotation = "deployment.kubernetes.io/revision";
    private const string DesiredAnnotation = "deployment.kubernetes.io/desired-replicas";
    private const string MostAnnotation = "deployment.kubernetes.io/max-replicas";

    protected override JsonObject Sync(JsonObject workload, List<StoredObject> owned)
    {
        var hash = TemplateHash(workload);
        var sets = owned.Select(set => new Revision(set, set.ToJson())).OrderBy(set => set.Noted(RevisionAnnotation)).ToList();
        var newest = sets.Find(set => set.Stored.Labels[HashLabel] == hash);
        if (sets.TrueForAll(set => set.IsSettled))
        {
            Step(workload, sets, newest);
        }

        var ready = sets.Sum(set => set.Ready);
        return new()
        {
            ["replicas"] = sets.Sum(set => set.Size),
            ["updatedReplicas"] = newest?.Size ?? 0,
            ["readyReplicas"] = ready,
            ["availableReplicas"] = ready,
            ["unavailableReplicas"] = sets.Sum(set => set.Size) - ready,
            ["terminatingReplicas"] = sets.Sum(set => set.Terminating),
        };
    }

    private static JsonObject EmptyReplicaSet(JsonObject deployment, int revision)
    {
        var hash = TemplateHash(deployment);
        var set = JsonPaths
            .With("metadata.name", $"{deployment.Text("metadata.name")}-{hash}")
            .Set("metadata.annotations", new JsonObject { [RevisionAnnotation] = $"{revision}" })
            .Set("spec.replicas", 0)
            .Set("spec.selector", deployment.At("spec.selector"))
            .Set("spec.template", deployment.At("spec.template"))
            .Set($"spec.selector.matchLabels.{HashLabel}", hash)
            .Set($"spec.template.metadata.labels.{HashLabel}", hash);
        return set.Set("metadata.labels", set.At("spec.template.metadata.labels"));
    }

    private static bool Recreates(JsonObject deployment) => deployment.Text("spec.strategy.type") == "Recreate";

    private static int Surge(JsonObject deployment) =>
        Recreates(deployment)
            ? 0
            : Portion.Of(deployment.Text("spec.strategy.rollingUpdate.maxSurge") ?? "25%", Replicas(deployment), Math.Ceiling);

    private static int LeastAvailable(JsonObject deployment)
    {
        var replicas = Replicas(deployment);
        var unavailable = Portion.Of(deployment.Text("spec.strategy.rollingUpdate.maxUnavailable") ?? "25%", replicas, Math.Floor);
        return Math.Max(0, replicas - (Surge(deployment) + unavailable == 0 ? 1 : unavailable));
    }

    /// <summary>Makes one change. The ReplicaSets' reaction brings the next sync.</summary>
    private void Step(JsonObject deployment, List<Revision> sets, Revision? newest)
    {
        var inUse = sets.FindAll(set => set.Size > 0);
        var older = sets.FindAll(set => set != newest);
        var nextRevision = older.Select(set => set.Noted(RevisionAnnotation)).DefaultIfEmpty().Max() + 1;
        if (inUse.Exists(set => set.Noted(DesiredAnnotation) != Replicas(deployment)))
        {
            Rescale(deployment, inUse);
        }
        else if (deployment.IsTrue("spec.paused"))
        {
            return;
        }
        else if (newest is null)
        {
            CreateOwned(deployment, ResourceKind.ReplicaSet, EmptyReplicaSet(deployment, nextRevision));
        }
        else if (newest.Noted(RevisionAnnotation) < nextRevision)
        {
            // A rollback makes an earlier ReplicaSet the newest.
            var annotations = new JsonObject { [RevisionAnnotation] = $"{nextRevision}" };
            Api.Patch(newest.Stored.Path, JsonPaths.With("metadata.annotations", annotations));
        }
        else if (Recreates(deployment))
        {
            older.FindAll(set => set.Size > 0).ForEach(set => Resize(deployment, set, 0));
            Resize(deployment, newest, older.Exists(set => set.Size + set.Terminating > 0) ? newest.Size : Replicas(deployment));
        }
        else
        {
            Roll(deployment, newest, older.FindAll(set => set.Size > 0));
        }
    }

    /// <summary>In the middle of a rollout, every revision gets its share of the new count, and the largest what is left over.</summary>
    private void Rescale(JsonObject deployment, List<Revision> inUse)
    {
        var replicas = Replicas(deployment);
        var total = inUse.Count == 1 || replicas == 0 ? replicas : replicas + Surge(deployment);
        var before = inUse.Sum(set => set.Size);
        var sizes = inUse.ConvertAll(set => set.Size * total / before);
        var largest = inUse.FindLastIndex(set => set.Size == inUse.Max(other => other.Size));
        sizes[largest] += total - sizes.Sum();
        foreach (var (set, size) in inUse.Zip(sizes))
        {
            Resize(deployment, set, size);
        }
    }

    private void Roll(JsonObject deployment, Revision newest, List<Revision> older)
    {
        var replicas = Replicas(deployment);
        var oldSize = older.Sum(set => set.Size);
        var newSize = Math.Min(replicas, Math.Max(newest.Size, replicas + Surge(deployment) - oldSize));
        if (newSize != newest.Size)
        {
            Resize(deployment, newest, newSize);
            return;
        }

        // Old pods that are not ready go first, since that costs no availability.
        var unreadyToGo = oldSize + newest.Ready - LeastAvailable(deployment);
        var readyToGo = older.Sum(set => set.Ready) + newest.Ready - LeastAvailable(deployment);
        foreach (var set in older)
        {
            var unready = Math.Clamp(unreadyToGo, 0, set.Size - set.Ready);
            var ready = Math.Clamp(readyToGo, 0, set.Size - unready);
            Resize(deployment, set, set.Size - unready - ready);
            unreadyToGo -= unready;
            readyToGo -= ready;
        }
    }

    private void Resize(JsonObject deployment, Revision set, int size)
    {
        var replicas = Replicas(deployment);
        var annotations = new JsonObject { [DesiredAnnotation] = $"{replicas}", [MostAnnotation] = $"{replicas + Surge(deployment)}" };
        if (size != set.Size || set.Noted(DesiredAnnotation) != replicas)
        {
            Api.Patch(set.Stored.Path, JsonPaths.With("spec.replicas", size).Set("metadata.annotations", annotations));
        }
    }

    private sealed record Revision(StoredObject Stored, JsonObject Json)
    {
        public int Size => Replicas(Json);

        public int Ready => (int)Math.Min(Size, Json.Number("status.readyReplicas") ?? 0);

        public int Terminating => (int)(Json.Number("status.terminatingReplicas") ?? 0);

        public bool IsSettled => Json.Number("status.observedGeneration") == Json.Number("metadata.generation");

        public int Noted(string annotation) =>
            int.TryParse(Json.Map("metadata.annotations").GetValueOrDefault(annotation), out var number) ? number : 0;
    }
}
