using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Previews;

namespace Espp.Cli.Previews;

/// <summary>Applies manifests to a preview's input, and fills in what an API server and its controllers would.</summary>
internal sealed class ManifestApplier(PreviewInput input)
{
    private const int MostPodsMade = 200_000;

    private static readonly string[] ClusterScoped =
    [
        "Node",
        "Namespace",
        "PersistentVolume",
        "StorageClass",
        "CSINode",
        "CSIDriver",
        nameof(DeviceClass),
        nameof(ResourceSlice),
        nameof(PriorityClass),
        "Queue",
        nameof(ServiceClass),
        nameof(ServiceQueue),
        nameof(PlacementPlan),
    ];

    private readonly Dictionary<(Type, ObjectKey), ClusterObject> objects = input.Objects.ToDictionary(item => (item.GetType(), item.Key));
    private readonly Dictionary<(string Kind, ObjectKey), WorkloadManifest> workloads = [];
    private readonly HashSet<ObjectKey> budgetsWithoutStatus = [];
    private readonly SortedSet<ObjectKey> namedJobs = [];
    private readonly List<Pod> templates = [];
    private readonly Dictionary<(Type, ObjectKey), Manifest> operatorWorkloads = [];
    private readonly TrainingRuntimes runtimes = new();
    private readonly SortedSet<string> ignored = new(StringComparer.Ordinal);
    private long podsMade;

    public static PreviewInput Apply(PreviewInput input, IEnumerable<Manifest> manifests, CancellationToken cancellation)
    {
        var applier = new ManifestApplier(input);
        foreach (var manifest in manifests)
        {
            cancellation.ThrowIfCancellationRequested();
            applier.Add(manifest);
        }

        return applier.Finish();
    }

    private void Add(Manifest manifest)
    {
        if (TrainingRuntimes.IsRuntime(manifest))
        {
            runtimes.Add(manifest);
            return;
        }

        // Only an API server knows what a quota charges, so a preview leaves quotas out.
        var declared = (manifest.Group, manifest.Kind);
        var kind = ApiKinds.Watched.FirstOrDefault(known => (known.Group, known.Kind) == declared);
        if (kind is null || kind == KubernetesKinds.ResourceQuota)
        {
            // A Pod or a Node that went unread would change the whole answer.
            var meant = ApiKinds.Watched.FirstOrDefault(known =>
                kind is null
                && known.Group.Length == 0
                && manifest.Group.Length == 0
                && known.Kind.Equals(manifest.Kind.Trim(' ', '.', ','), StringComparison.OrdinalIgnoreCase)
            );
            if (meant is not null)
            {
                throw manifest.Fault($"kind: must be spelt {meant.Kind}");
            }

            ignored.Add(manifest.Kind);
            return;
        }

        manifest = WithMetadata(manifest);
        var item = manifest.Read(kind);
        if (item is WorkloadOwner)
        {
            var workload = new WorkloadManifest(manifest);
            CountPods(manifest, workload.Replicas ?? 0);
            workloads[(manifest.Kind, workload.Key)] = workload;
        }

        if (item is OperatorWorkload operated)
        {
            CountPods(manifest, WorkloadPods.CountOf(operated));
            operatorWorkloads[(item.GetType(), item.Key)] = manifest;
        }

        if (item is Pod { JobKey: { } job, HoldsRoom: true })
        {
            namedJobs.Add(job);
        }

        var old = objects.GetValueOrDefault((item.GetType(), item.Key));
        objects[(item.GetType(), item.Key)] = item switch
        {
            ServiceClass { Fault: { } fault } => throw manifest.Fault(fault),
            ServiceQueue { Fault: { } fault } when IsHandWritten(manifest) => throw manifest.Fault(fault),
            ServiceQueue queue when IsHandWritten(manifest) => queue with { Status = queue.Status ?? (old as ServiceQueue)?.Status },
            Node { Fault: { } fault } when IsHandWritten(manifest) => throw manifest.Fault($"metadata.annotations.{fault}"),
            ElasticService service when IsHandWritten(manifest) => Applied(Checked(service, manifest), (ElasticService?)old),
            Pod pod when IsHandWritten(manifest) => old ?? Applied(pod, manifest),
            Job when IsHandWritten(manifest) && old is not null && old.Uid != item.Uid => old,
            GangOwner owner when IsHandWritten(manifest) => owner with { CreatedAt = (old as GangOwner)?.CreatedAt ?? input.Now },
            _ => item,
        };
        if (item is DisruptionBudget && manifest.Json["status"] is not JsonObject { Count: > 0 })
        {
            budgetsWithoutStatus.Add(item.Key);
        }
    }

    /// <summary>What was saved from a cluster is taken as it is.</summary>
    private static bool IsHandWritten(Manifest manifest) => manifest.Json.Text("metadata.uid") is null;

    private Manifest WithMetadata(Manifest manifest)
    {
        if (string.IsNullOrEmpty(manifest.Name) || manifest.Json.At("metadata.name") is JsonObject or JsonArray)
        {
            throw manifest.Fault("metadata.name: is required");
        }

        var metadata = manifest.Json["metadata"]!;
        var lacksNamespace = string.IsNullOrEmpty(metadata.Text("namespace")) && !ClusterScoped.Contains(manifest.Kind);
        if (!lacksNamespace && metadata["name"] is not null)
        {
            return manifest;
        }

        metadata["name"] ??= $"{manifest.Name}{objects.Count + workloads.Count}";
        if (lacksNamespace)
        {
            metadata["namespace"] = input.Namespace;
        }

        return manifest with { AsWritten = null };
    }

    private ElasticService Checked(ElasticService service, Manifest manifest)
    {
        if (service.Fault is { } fault)
        {
            throw manifest.Fault(fault);
        }

        foreach (var (index, component) in service.Spec.Components.Index().Where(component => component.Item.Template is not null))
        {
            var template = manifest.Json.At($"spec.components.{index}.template");
            templates.Add((Pod)manifest.Read(KubernetesKinds.Pod, template, $"spec.components[{index}].template."));
            CountPods(manifest, component.Replicas);
        }

        return service;
    }

    /// <summary>An edit keeps the service's identity, and so its pods and its ledger.</summary>
    private static ElasticService Applied(ElasticService service, ElasticService? old) =>
        old is null
            ? service
            : old with
            {
                Generation = old.Generation + 1,
                Fault = null,
                QueueName = service.QueueName,
                Spec =
                    service.Spec.Scale.Replicas > 0
                        ? service.Spec
                        : service.Spec with
                        {
                            Scale = old.Spec.Scale with { Component = service.Spec.Scale.Component },
                        },

                // The operator lowers the admitted size before it deletes a scale-down's pods.
                Status = old.Status is not { } status
                    ? null
                    : status with
                    {
                        Components =
                        [
                            .. status.Components.Select(component =>
                                component with
                                {
                                    Admitted = Math.Min(
                                        component.Admitted,
                                        service.Spec.Components.FirstOrDefault(spec => spec.Name == component.Name)?.Replicas ?? 0
                                    ),
                                }
                            ),
                        ],
                    },
            };

    /// <summary>With no timestamp, a waiting pod has just arrived and a bound one has long been running.</summary>
    private Pod Applied(Pod pod, Manifest manifest) =>
        pod switch
        {
            { NodeName: null } => pod.CreatedAt == default ? pod with { CreatedAt = input.Now } : pod,
            _ => manifest.Json.Text("status.phase") is null ? pod with { Phase = PodPhase.Running, Ready = true } : pod,
        };

    private void CountPods(Manifest manifest, long count)
    {
        podsMade += count;
        if (podsMade > MostPodsMade)
        {
            throw manifest.Fault($"the manifests ask for more than the limit of {MostPodsMade:#,0} pods");
        }
    }

    /// <summary>Kubernetes counts a service's own pods by its scale subresource. The scheduler expects that, and corrects it.</summary>
    private int CountByScale(List<Pod> pods)
    {
        var services = pods.Where(pod => pod.IsOwnedByService)
            .Select(pod => new ObjectKey(pod.Namespace, pod.Controller!.Name))
            .Distinct()
            .Select(key => objects.GetValueOrDefault((typeof(ElasticService), key)))
            .OfType<ElasticService>();
        return pods.Count(pod => !pod.IsOwnedByService) + services.Sum(service => service.Spec.Scale.Replicas);
    }

    /// <summary>A class that is missing may say that its pods never preempt.</summary>
    private IEnumerable<string> PriorityClassNotes()
    {
        var missing = objects
            .Values.OfType<Pod>()
            .Concat(templates)
            .Where(pod => pod is { NodeName: null, NeverPreempts: null, IsCritical: false })
            .Select(pod => pod.PriorityClassName)
            .OfType<string>()
            .Distinct()
            .Where(name => !objects.ContainsKey((typeof(PriorityClass), ObjectKey.ClusterScoped(name))))
            .Order(StringComparer.Ordinal)
            .ToList();
        return missing.Count == 0 ? [] : [$"These PriorityClasses were not found, so their pods may preempt: {Words.Some(missing, 8)}."];
    }

    /// <returns>A note on each TrainJob whose pods cannot be known.</returns>
    private List<string> AddJobSetsOfTrainJobs()
    {
        List<string> notes = [];
        foreach (var ((_, key), manifest) in operatorWorkloads.Where(entry => entry.Key.Item1 == typeof(TrainJob)).ToList())
        {
            if (objects.ContainsKey((typeof(JobSet), key)))
            {
                continue;
            }

            if (runtimes.JobSetOf(manifest) is { } jobSet)
            {
                Add(jobSet);
            }
            else
            {
                notes.Add($"TrainJob {key} has no pods here, since its runtime is not in the files.");
            }
        }

        return notes;
    }

    /// <summary>A workload that has pods is taken as it is.</summary>
    private void AddPodsOfOperators()
    {
        var started = objects
            .Values.OfType<Pod>()
            .Where(pod => pod.Workload is not null)
            .Select(pod => (pod.Workload!.Kind, new ObjectKey(pod.Namespace, pod.Workload.Name)))
            .ToHashSet();
        foreach (
            var pod in operatorWorkloads
                .Keys.Except(started)
                .SelectMany(id => WorkloadPods.Of((OperatorWorkload)objects[id], input.Now))
                .ToList()
        )
        {
            objects.TryAdd((typeof(Pod), pod.Key), pod);
        }
    }

    private PreviewInput Finish()
    {
        var trainingNotes = AddJobSetsOfTrainJobs();
        AddPodsOfOperators();
        var podsByNamespace = objects
            .Values.OfType<Pod>()
            .Where(pod => !pod.IsFinished && !pod.IsTerminating)
            .ToLookup(pod => pod.Namespace);
        foreach (var workload in workloads.Values.Where(workload => workload.Replicas is not null))
        {
            var existing = podsByNamespace[workload.Key.Namespace].Where(workload.Owns).ToList();
            existing.ForEach(pod => objects.Remove((typeof(Pod), pod.Key)));
            workload.Pods(existing, input.Now).ForEach(pod => objects[(typeof(Pod), pod.Key)] = pod);
        }

        podsByNamespace = objects.Values.OfType<Pod>().Where(pod => !pod.IsFinished).ToLookup(pod => pod.Namespace);
        foreach (var key in budgetsWithoutStatus)
        {
            var budget = (DisruptionBudget)objects[(typeof(DisruptionBudget), key)];
            var pods = podsByNamespace[key.Namespace].Where(pod => budget.Selector?.Matches(pod.Labels) == true).ToList();
            var expected = budget.DependsOnScale ? CountByScale(pods) : pods.Count;
            objects[(typeof(DisruptionBudget), key)] = budget.Counting(expected, pods.Count(pod => pod.Ready && !pod.IsTerminating));
        }

        var assumedJobs = namedJobs.Where(key => !objects.ContainsKey((typeof(Job), key))).ToList();
        assumedJobs.ForEach(key => objects[(typeof(Job), key)] = new Job { Key = key });
        var assumed = Words.Some([.. assumedJobs.Select(key => key.ToString())], 8);

        return input with
        {
            Objects = [.. objects.Values],
            Notes =
            [
                .. input.Notes,
                .. ignored.Count == 0 ? [] : new[] { $"Ignored these kinds: {Words.Some([.. ignored], 8)}." },
                .. assumedJobs.Count == 0
                    ? []
                    : new[] { $"These Jobs are not in the files, so they are taken to have the default backoffLimit: {assumed}." },
                .. PriorityClassNotes(),
                .. trainingNotes,
                .. workloads.Values.Select(workload => workload.Caveat).OfType<string>(),
            ],
        };
    }
}
