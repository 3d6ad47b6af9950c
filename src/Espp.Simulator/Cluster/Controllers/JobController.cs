using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Keeps a Job's pods running until enough have succeeded. It has no back-off limit.</summary>
internal sealed class JobController(ObjectStore store, ClusterApi api, WorkQueue work)
    : WorkloadController(ResourceKind.Job, store, api, work)
{
    protected override JsonObject Sync(JsonObject workload, List<StoredObject> owned)
    {
        var active = owned.FindAll(pod => pod.IsActive);
        var succeeded = Math.Max(owned.Count(pod => pod.Phase == "Succeeded"), workload.Number("status.succeeded") ?? 0);
        var parallelism = workload.IsTrue("spec.suspend") ? 0 : workload.Number("spec.parallelism") ?? 1;
        var remaining = workload.Number("spec.completions") - succeeded ?? (succeeded > 0 ? active.Count : parallelism);

        var pod = PodFrom(workload);
        pod.Ensure("metadata.labels")["job-name"] = workload.Text("metadata.name");
        KeepActive((int)Math.Clamp(remaining, 0, parallelism), workload, active, pod);
        return new() { ["active"] = active.Count, ["succeeded"] = succeeded };
    }
}
