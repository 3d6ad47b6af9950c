using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>Fills in what an API server fills in, as far as scheduling can see it.</summary>
internal static class Defaults
{
    public static void Apply(ResourceKind kind, JsonObject json)
    {
        if (kind.Schema is not null)
        {
            CustomResources.Conform(json, kind.Schema);
        }
        else if (kind.Is(ResourceKind.Pod))
        {
            ApplyToPod(json);
        }
        else if (kind.Is(ResourceKind.Job))
        {
            ApplyToJob(json.Ensure("spec"));
        }
        else if (kind.Scale is not null)
        {
            json.Ensure("spec").TryAdd("replicas", 1);
        }
        else if (kind.Is(ResourceKind.Namespace))
        {
            json.Ensure("metadata.labels")["kubernetes.io/metadata.name"] = json.Text("metadata.name");
        }
        else if (kind.Is(ResourceKind.Node) && json.At("status.allocatable") is null)
        {
            json.Set("status.allocatable", json.At("status.capacity"));
        }
        else if (kind.Is(ResourceKind.Definition))
        {
            json.Set("status.conditions", new JsonArray(new JsonObject { ["type"] = "Established", ["status"] = "True" }));
        }
    }

    private static void ApplyToJob(JsonObject spec)
    {
        if (spec["parallelism"] is null)
        {
            spec["parallelism"] = 1;
            spec.TryAdd("completions", 1);
        }

        spec.TryAdd("backoffLimit", 6);
        spec.TryAdd("suspend", false);
        spec.TryAdd("podReplacementPolicy", spec["podFailurePolicy"] is null ? "TerminatingOrFailed" : "Failed");
    }

    private static void ApplyToPod(JsonObject pod)
    {
        var spec = pod.Ensure("spec");
        spec.TryAdd("schedulerName", "default-scheduler");
        spec.TryAdd("restartPolicy", "Always");
        spec.TryAdd("terminationGracePeriodSeconds", 30);
        pod.Ensure("status").TryAdd("phase", "Pending");
        foreach (var container in spec.Items("containers").Concat(spec.Items("initContainers")))
        {
            foreach (var (resource, limit) in container.Map("resources.limits"))
            {
                container.Ensure("resources.requests").TryAdd(resource, limit);
            }

            foreach (var port in spec.IsTrue("hostNetwork") ? container.Items("ports") : [])
            {
                port.TryAdd("hostPort", port.Number("containerPort"));
            }
        }
    }
}
