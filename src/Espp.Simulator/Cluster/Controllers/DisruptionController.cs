using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Keeps the status of PodDisruptionBudgets, which eviction consults.</summary>
internal sealed class DisruptionController(ObjectStore store, ClusterApi api, WorkQueue work)
{
    public void Observe(StoreChange change)
    {
        var changed = change.Latest;
        if (!changed.Kind.Is(ResourceKind.Pod) && !changed.Kind.Is(ResourceKind.DisruptionBudget) && changed.Kind.Scale is null)
        {
            return;
        }

        foreach (var budget in store.All(ResourceKind.DisruptionBudget, changed.Namespace))
        {
            work.AddOnce((this, budget.Uid), () => Sync(budget.Namespace, budget.Name));
        }
    }

    private void Sync(string ns, string name)
    {
        if (store.Find(ResourceKind.DisruptionBudget, ns, name) is not { } stored)
        {
            return;
        }

        var budget = stored.ToJson();
        var pods = store.All(ResourceKind.Pod, ns).Where(Selector.From(budget.At("spec.selector")).MatchesLabels).ToList();
        var (minAvailable, maxUnavailable) = (budget.Text("spec.minAvailable") ?? "0", budget.Text("spec.maxUnavailable"));
        var expected = maxUnavailable is null && !minAvailable.EndsWith('%') ? pods.Count : ExpectedByOwners(pods);
        var desired = maxUnavailable is null
            ? Portion.Of(minAvailable, expected, Math.Ceiling)
            : Math.Max(0, expected - Portion.Of(maxUnavailable, expected, Math.Ceiling));
        var healthy = pods.Count(pod => pod.IsReady && pod.IsActive);
        api.Patch(
            $"{stored.Path}/status",
            JsonPaths.With(
                "status",
                new JsonObject
                {
                    ["observedGeneration"] = budget.Number("metadata.generation"),
                    ["expectedPods"] = expected,
                    ["desiredHealthy"] = desired,
                    ["currentHealthy"] = healthy,
                    ["disruptionsAllowed"] = expected == 0 ? 0 : Math.Max(0, healthy - desired),
                }
            )
        );
    }

    /// <summary>The sum of the owners' scales. An owner without one makes it zero, which allows no disruption.</summary>
    private int ExpectedByOwners(List<StoredObject> pods)
    {
        var scales = pods.Where(pod => pod.Owners.Length > 0)
            .Select(ScaledOwner)
            .Distinct()
            .Select(owner =>
                owner is not null && store.Kinds[owner.Kind.Collection].Scale is { } paths
                    ? owner.ToJson().Number(paths.SpecReplicas)
                    : null
            )
            .ToList();
        return scales.Contains(null) ? 0 : (int)scales.Sum()!;
    }

    /// <summary>The pod's owner, or the Deployment above its ReplicaSet.</summary>
    private StoredObject? ScaledOwner(StoredObject pod)
    {
        var owner = OwnerOf(pod);
        return owner is { Owners: [{ Kind: "Deployment" }, ..] } ? OwnerOf(owner) : owner;
    }

    private StoredObject? OwnerOf(StoredObject owned)
    {
        var reference = owned.Owners[0];
        var kind = store.Kinds.Values.FirstOrDefault(candidate => candidate.Kind == reference.Kind);
        return kind is null ? null : store.Find(kind, owned.Namespace, reference.Name);
    }
}
