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

    protected override JsonObject Sync(JsonObject workload, List<StoredObject> owned)
    {
        var hash = TemplateHash(workload);
        var sets = owned.ConvertAll(set => new Revision(set, set.ToJson()));
        var newest = sets.Find(set => set.Stored.Labels[HashLabel] == hash);
        if (newest is null)
        {
            CreateOwned(workload, ResourceKind.ReplicaSet, EmptyReplicaSet(workload, hash));
        }
        else if (sets.TrueForAll(set => set.IsSettled))
        {
            Roll(workload, newest, sets.FindAll(set => set != newest));
        }

        var ready = sets.Sum(set => set.Ready);
        return new()
        {
            ["replicas"] = sets.Sum(set => set.Size),
            ["updatedReplicas"] = newest?.Size ?? 0,
            ["readyReplicas"] = ready,
            ["availableReplicas"] = ready,
        };
    }

    private static JsonObject EmptyReplicaSet(JsonObject deployment, string hash)
    {
        var set = JsonPaths
            .With("metadata.name", $"{deployment.Text("metadata.name")}-{hash}")
            .Set("spec.replicas", 0)
            .Set("spec.selector", deployment.At("spec.selector"))
            .Set("spec.template", deployment.At("spec.template"))
            .Set($"spec.selector.matchLabels.{HashLabel}", hash)
            .Set($"spec.template.metadata.labels.{HashLabel}", hash);
        return set.Set("metadata.labels", set.At("spec.template.metadata.labels"));
    }

    private void Roll(JsonObject deployment, Revision newest, List<Revision> older)
    {
        var replicas = Replicas(deployment);
        var (surge, unavailable) =
            deployment.Text("spec.strategy.type") == "Recreate"
                ? (0, replicas)
                : (
                    Portion.Of(deployment.Text("spec.strategy.rollingUpdate.maxSurge") ?? "25%", replicas, Math.Ceiling),
                    Portion.Of(deployment.Text("spec.strategy.rollingUpdate.maxUnavailable") ?? "25%", replicas, Math.Floor)
                );

        var oldSize = older.Sum(set => set.Size);
        var newSize = Math.Min(replicas, Math.Max(newest.Size, replicas + surge - oldSize));
        Resize(newest, newSize);

        var removable = oldSize + newest.Ready - (replicas - (surge + unavailable == 0 ? 1 : unavailable));
        foreach (var set in older)
        {
            var removed = Math.Clamp(removable, 0, set.Size);
            Resize(set, set.Size - removed);
            removable -= removed;
        }
    }

    private void Resize(Revision set, int size)
    {
        if (size != set.Size)
        {
            Api.Patch(set.Stored.Path, JsonPaths.With("spec.replicas", size));
        }
    }

    private sealed record Revision(StoredObject Stored, JsonObject Json)
    {
        public int Size => Replicas(Json);

        public int Ready => (int)Math.Min(Size, Json.Number("status.readyReplicas") ?? 0);

        public bool IsSettled => Json.Number("status.observedGeneration") == Json.Number("metadata.generation");
    }
}
