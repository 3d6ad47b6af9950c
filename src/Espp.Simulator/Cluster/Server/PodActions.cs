using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>The binding and eviction subresources.</summary>
internal sealed class PodActions(ObjectStore store, ObjectWriter writer, TimeProvider time)
{
    /// <summary>Like the real one, it checks neither that the node exists nor that the pod fits.</summary>
    public void Bind(StoredObject pod, JsonObject binding, RequestPath requestPath)
    {
        ObjectWriter.CheckName(pod, binding);
        ObjectWriter.CheckPreconditions(pod, binding["metadata"]);
        var node = binding.Text("target.name") ?? throw ApiException.Invalid("target.name: Required value");
        var json = pod.ToJson();
        var obstacle =
            pod.IsTerminating ? "is being deleted, cannot be assigned to a host"
            : pod.IsBound ? $"is already assigned to node \"{pod.NodeName}\""
            : json.Items("spec.schedulingGates").Any() ? "has non-empty .spec.schedulingGates"
            : null;
        if (obstacle is not null)
        {
            throw ApiException.Conflict($"pod {pod.Name} {obstacle}");
        }

        if (requestPath.DryRun)
        {
            return;
        }

        var scheduled = new JsonObject
        {
            ["type"] = "PodScheduled",
            ["status"] = "True",
            ["reason"] = null,
            ["message"] = null,
            ["lastTransitionTime"] = time.GetUtcNow().ToTimestamp(),
        };
        var changes = JsonPaths.With("spec.nodeName", node).Set("metadata.annotations", binding.At("metadata.annotations"));
        changes["status"] = new JsonObject { ["nominatedNodeName"] = null, ["conditions"] = new JsonArray(scheduled) };
        json.Ensure("status").TryAdd("conditions", new JsonArray());
        store.Put(pod.Kind, Patches.Merge(json, changes, strategic: true));
    }

    public void Evict(StoredObject pod, JsonObject eviction, RequestPath requestPath)
    {
        ObjectWriter.CheckName(pod, eviction);
        var options = DeleteOptions.From(eviction["deleteOptions"], requestPath);
        if (pod.IsActive && pod.Phase != "Pending")
        {
            CheckBudget(pod);
        }

        ObjectWriter.CheckPreconditions(pod, options.Preconditions);
        if (options.DryRun)
        {
            return;
        }

        // The disruption controller runs before the next request is served, so the budget needs no deduction here.
        var marked = MarkAsDisrupted(pod);
        writer.Delete(marked, options with { Preconditions = null });
    }

    private StoredObject MarkAsDisrupted(StoredObject pod)
    {
        var json = pod.ToJson();
        if (json.Holds(Conditions.DisruptionTarget))
        {
            return pod;
        }

        json.PutCondition(Conditions.Of(Conditions.DisruptionTarget, holds: true, time.GetUtcNow(), "EvictionByEvictionAPI"));
        return store.Put(pod.Kind, json);
    }

    private void CheckBudget(StoredObject pod)
    {
        var budgets = store
            .All(ResourceKind.DisruptionBudget, pod.Namespace)
            .Select(budget => budget.ToJson())
            .Where(budget => Selector.From(budget.At("spec.selector")).MatchesLabels(pod))
            .ToList();
        if (budgets.Count > 1)
        {
            throw new ApiException(
                500,
                "InternalError",
                "This pod has more than one PodDisruptionBudget, which the eviction subresource does not support."
            );
        }

        if (budgets is not [var budget] || budget.Number("status.disruptionsAllowed") > 0)
        {
            return;
        }

        var desired = budget.Number("status.desiredHealthy");
        var unreadyGoFree =
            budget.Text("spec.unhealthyPodEvictionPolicy") == "AlwaysAllow"
            || (desired > 0 && budget.Number("status.currentHealthy") >= desired);
        if (pod.IsReady || !unreadyGoFree)
        {
            throw new ApiException(
                429,
                "TooManyRequests",
                "Cannot evict pod as it would violate the pod's disruption budget.",
                "DisruptionBudget"
            );
        }
    }
}
