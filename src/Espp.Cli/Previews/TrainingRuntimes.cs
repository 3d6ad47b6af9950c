using System.Text.Json.Nodes;
using Espp.Manifests;

namespace Espp.Cli.Previews;

/// <summary>The training runtimes in some files. A TrainJob has no pod template of its own: its JobSet is made from one of these.</summary>
internal sealed class TrainingRuntimes
{
    private const string ClusterRuntime = "ClusterTrainingRuntime";
    private const string TrainerName = "node";

    private readonly Dictionary<(string Kind, string? Name), Manifest> runtimes = [];

    public static bool IsRuntime(Manifest manifest) =>
        manifest is { Group: "trainer.kubeflow.org", Kind: ClusterRuntime or "TrainingRuntime" };

    public void Add(Manifest runtime) => runtimes[(runtime.Kind, runtime.Name)] = runtime;

    /// <returns>Null if the files lack its runtime.</returns>
    public Manifest? JobSetOf(Manifest trainJob)
    {
        var job = trainJob.Json;
        if (!runtimes.TryGetValue((job.Text("spec.runtimeRef.kind") ?? ClusterRuntime, job.Text("spec.runtimeRef.name")), out var runtime))
        {
            return null;
        }

        var spec = (runtime.Json.At("spec.template.spec") as JsonObject ?? throw runtime.Fault("spec.template.spec: is required")).Copy();
        var nodes = job.At("spec.trainer.numNodes") ?? runtime.Json.At("spec.mlPolicy.numNodes") ?? JsonValue.Create(1);
        foreach (var trainer in spec.Items("replicatedJobs").Where(replicated => replicated.Text("name") == TrainerName))
        {
            var containers = trainer
                .Items("template.spec.template.spec.containers")
                .Where(container => container.Text("name") == TrainerName)
                .ToList();
            var jobSpec =
                trainer.At("template.spec") as JsonObject
                ?? throw runtime.Fault("spec.template.spec.replicatedJobs: the job named node needs a template");
            jobSpec.Set("parallelism", nodes).Set("completions", nodes);
            containers.ForEach(container => container.Set("resources", job.At("spec.trainer.resourcesPerNode") ?? container["resources"]));
        }

        var owner = JsonPaths.With("kind", trainJob.Kind).Set("name", trainJob.Name).Set("controller", true);
        var jobSet = JsonPaths
            .With("apiVersion", "jobset.x-k8s.io/v1alpha2")
            .Set("kind", "JobSet")
            .Set("metadata.name", trainJob.Name)
            .Set("metadata.namespace", job.At("metadata.namespace"))
            .Set("metadata.ownerReferences", new JsonArray(owner))
            .Set("spec", spec.Set("suspend", job.At("spec.suspend")));
        return trainJob with { Json = jobSet, AsWritten = null };
    }
}
