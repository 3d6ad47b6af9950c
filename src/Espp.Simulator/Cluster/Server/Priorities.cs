using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>Gives a new pod the priority and the preemption policy of its PriorityClass.</summary>
internal static class Priorities
{
    /// <summary>The classes that every cluster has.</summary>
    public static IEnumerable<JsonObject> SystemClasses =>
        [
            JsonPaths.With("metadata.name", "system-cluster-critical").Set("value", 2_000_000_000),
            JsonPaths.With("metadata.name", "system-node-critical").Set("value", 2_000_001_000),
        ];

    public static void Resolve(JsonObject pod, ObjectStore store)
    {
        if (pod.Text("spec.priorityClassName") is not { Length: > 0 } name)
        {
            return;
        }

        var priorityClass =
            store.Find(ResourceKind.PriorityClass, "", name)?.ToJson()
            ?? throw ApiException.Forbidden($"pods \"{pod.Text("metadata.name")}\" is forbidden: there is no PriorityClass {name}");
        pod.Set("spec.priority", priorityClass["value"]);
        pod.Set("spec.preemptionPolicy", priorityClass.Text("preemptionPolicy") ?? "PreemptLowerPriority");
    }
}
