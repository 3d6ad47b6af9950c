using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;

namespace Espp.Cli.Previews;

/// <summary>A Deployment, ReplicaSet, StatefulSet or Job in a file, and the pods that its controller would keep.</summary>
internal sealed class WorkloadManifest
{
    private readonly Manifest manifest;
    private readonly Pod template;

    public WorkloadManifest(Manifest manifest)
    {
        this.manifest = manifest;
        Key = new(manifest.Json.Text("metadata.namespace")!, manifest.Name!);
        var json = manifest.Json.At("spec.template") is JsonObject found
            ? found.Copy()
            : throw manifest.Fault("spec.template: is required");
        json["metadata"] ??= JsonPaths.With("name", Key.Name);
        template = (Pod)
            manifest.Read(
                KubernetesKinds.Pod,
                json["metadata"] is JsonObject ? json.Set("metadata.namespace", Key.Namespace) : json,
                "spec.template."
            );
        Replicas = manifest.Kind switch
        {
            // Its operator's own object says which pods there will be.
            _ when manifest
                    .Json.Items("metadata.ownerReferences")
                    .Any(owner => owner.Text("kind") is "JobSet" or "LeaderWorkerSet" or "MPIJob" or "Pod") => null,
            "ReplicaSet" when manifest.Json.Items("metadata.ownerReferences").Any() => null,
            "Job" when manifest.Json.IsTrue("spec.suspend") || manifest.Json.At("status.startTime") is not null => null,
            "Job" => Math.Min(Count("spec.parallelism") ?? 1, Count("spec.completions") ?? int.MaxValue),
            _ => Count("spec.replicas") ?? 1,
        };
    }

    public ObjectKey Key { get; }

    /// <summary>Null where it makes no pods of its own accord.</summary>
    public int? Replicas { get; }

    public string? Caveat { get; private set; }

    public bool Owns(Pod pod) =>
        pod.Controller?.Kind == ControllerKind && (pod.WorkloadName == Key.Name || pod.Controller.Name == Key.Name);

    /// <summary>Pods that exist keep their size and their node; only the scheduler's name is taken from the template.</summary>
    public List<Pod> Pods(IReadOnlyList<Pod> existing, DateTimeOffset now)
    {
        if (existing.Count > 0 && manifest.Json.Text("metadata.uid") is not null)
        {
            return [.. existing];
        }

        if (existing.Count < Replicas && manifest.Json.Items("spec.volumeClaimTemplates").Any())
        {
            Caveat = $"The volumeClaimTemplates of StatefulSet {Key} were not checked for its new pods.";
        }

        var sibling =
            existing.Count > 0 ? existing[0] : template with { Controller = new(ControllerKind, Key.Name, $"{manifest.Kind}/{Key}") };
        var taken = existing.Select(pod => pod.Name).ToHashSet();
        var stem = manifest.Kind == "StatefulSet" ? Key.Name : $"{Key.Name}-{manifest.Kind.ToLowerInvariant()}";
        var added = Enumerable
            .Range(0, int.MaxValue)
            .Select(ordinal => new ObjectKey(Key.Namespace, $"{stem}-{ordinal}"))
            .Where(key => !taken.Contains(key.Name))
            .Select(key =>
                template with
                {
                    Key = key,
                    Uid = key.ToString(),
                    Controller = sibling.Controller,
                    Labels = sibling.Labels,
                    CreatedAt = now,
                }
            );
        return
        [
            .. existing
                .OrderBy(pod => (pod.NodeName is null, pod.CreatedAt))
                .Select(pod => pod with { SchedulerName = template.SchedulerName })
                .Concat(added)
                .Take(Replicas ?? 0),
        ];
    }

    private string ControllerKind => manifest.Kind == "Deployment" ? "ReplicaSet" : manifest.Kind;

    private int? Count(string field) =>
        manifest.Json.Text(field) switch
        {
            null => null,
            var text when int.TryParse(text, out var count) && count >= 0 => count,
            var text => throw manifest.Fault($"{field}: \"{text}\" is not a count"),
        };
}
