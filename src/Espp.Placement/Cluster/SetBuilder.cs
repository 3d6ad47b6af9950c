using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>Turns an ElasticService, a PodGroup, a workload or a lone pod, and the pods that it claims, into a set.</summary>
internal sealed class SetBuilder(
    ClusterSnapshot cluster,
    Membership membership,
    Dependencies dependencies,
    bool viaExtender,
    DateTimeOffset now
)
{
    private readonly ClassResolver classes = new(cluster);
    private readonly QueueResolver queues = new(cluster);
    private readonly PodSorter sorter = new(cluster, cluster.Finder);
    private readonly Completions completions = new(cluster.Finder);

    public PodSet? Build(SetKey key)
    {
        var pods = membership.PodsOf(key);
        return key.Kind switch
        {
            SetKind.ElasticService => cluster.Find<ElasticService>(key.Object) is { } service ? FromService(key, service, pods) : null,
            SetKind.Pod => pods.FirstOrDefault() is { IsFinished: false } pod ? FromLonePod(key, pod) : null,
            _ => FromGang(key, pods),
        };
    }

    private PodSet FromLonePod(SetKey key, Pod pod)
    {
        var component = sorter.Sort(new() { Name = Role.Default }, [pod]);
        var standing = classes.Resolve(pod.Annotations[Names.ClassAnnotation], pod.Namespace, [pod]);
        component = component with { Minimum = component.Live, Floor = component.Live, Demanded = component.Live };
        var (queue, queueHold) = queues.Resolve(declared: null, pod.Namespace, [pod]);
        return new(key, null, standing.Class, [component], standing.Hold ?? queueHold) { Priority = standing.Priority, Queue = queue };
    }

    private PodSet? FromGang(SetKey key, IReadOnlyCollection<Pod> pods)
    {
        var objects = dependencies.StartRecording(key, cluster.Finder);
        if (pods.All(pod => pod is { IsFinished: true, Workload: null }))
        {
            return null;
        }

        var gang = new GangDeclarations(objects, membership).Of(key, pods);
        var components = new GangComponents(gang, new(cluster, objects), objects).Of(pods, new(key, gang, cluster, objects));

        // Between two stages of a workload, the next one's room is still held.
        if (pods.All(pod => pod.IsFinished) && components.All(component => component.Late.IsEmpty))
        {
            return null;
        }

        var standing = classes.Resolve(gang.ClassName, key.Object.Namespace, pods, gang.Group);
        var (queue, queueHold) = queues.Resolve(gang.QueueName, key.Object.Namespace, pods);
        return new(key, null, standing.Class, components, gang.Hold ?? Collocations.Refusal(pods) ?? standing.Hold ?? queueHold, gang)
        {
            Priority = standing.Priority,
            Queue = queue,
        };
    }

    private PodSet FromService(SetKey key, ElasticService service, IReadOnlyCollection<Pod> claimed)
    {
        var owned = claimed
            .Where(pod => pod.IsOwnedByService && pod.Controller!.Uid == service.Uid)
            .ToLookup(pod => pod.Labels[Names.ComponentLabel] ?? "");
        var selected = claimed
            .Where(pod => !pod.IsOwnedByService)
            .ToLookup(pod => service.Spec.Components.FirstOrDefault(spec => spec.Selector?.Matches(pod.Labels) == true));
        var components = service.Spec.Components.Select(spec =>
            spec.Template is null
                ? completions.Deduct(SelectorComponent(key, service, spec, selected[spec]))
                : sorter.Sort(Declared(service, spec), owned[spec.Name])
        );

        // Pods of a template that left the spec form a component that demands none of them.
        var retired = owned
            .Where(pods => !service.Spec.Components.Any(spec => spec.Name == pods.Key && spec.Template is not null))
            .Select(pods => sorter.Sort(new() { Name = $"{pods.Key} (removed)", TemplateHash = "" }, pods));
        var standing = classes.Resolve(service.Spec.ServiceClassName, service.Namespace, claimed.Count > 0 ? claimed : FuturePods(service));
        var all = Floors.Apply([.. components, .. retired], service.Status);
        var unfinished = claimed.Where(pod => !pod.IsFinished).OrderBy(pod => pod.Key).ToList();
        var (queue, queueHold) = queues.Resolve(service.QueueName, service.Namespace, claimed);
        return new(
            key,
            service,
            standing.Class,
            all,
            ServiceHold(key, service, unfinished) ?? Collocations.Refusal(unfinished) ?? standing.Hold ?? queueHold
        )
        {
            Queue = queue,
            Priority = standing.Priority,
            HasForeignPods = unfinished.Exists(IsForeign),
        };
    }

    /// <summary>Until a service has pods, its templates give its PriorityClass.</summary>
    private static IEnumerable<Pod> FuturePods(ElasticService service) =>
        service.Fault is not null
            ? []
            : service.Spec.Components.Select(spec => new Pod { Key = service.Key, PriorityClassName = PodTemplates.PriorityClassOf(spec) });

    private static Component Demanding(ElasticService service, Component component, int demanded) =>
        component with
        {
            Demanded = demanded,
            Minimum = service.Spec.Placement.PartialLevels ? Math.Min(demanded, component.Spec!.MinReplicas ?? demanded) : demanded,
        };

    private Component Declared(ElasticService service, ComponentSpec spec)
    {
        var component = new Component
        {
            Name = spec.Name,
            Spec = spec,
            TemplateHash = spec.Template is null ? null : PodTemplates.Hash(service, spec),
        };
        return Demanding(service, component, service.Fault is null ? Scaling.Demanded(service, spec, now) : spec.Replicas);
    }

    private Component SelectorComponent(SetKey key, ElasticService service, ComponentSpec spec, IEnumerable<Pod> pods)
    {
        var component = sorter.SortRevisions(Declared(service, spec), pods);
        if (service.Fault is not null)
        {
            return component;
        }

        // As with pods, the first selector that matches has the owner.
        var owners = membership
            .Owners.Of(key)
            .Where(owner =>
                ReferenceEquals(
                    spec,
                    service.Spec.Components.FirstOrDefault(other => other.Selector?.Matches(owner.TemplateLabels!) == true)
                )
            )
            .ToList();
        var demanded = SelectorDemand.Of(service, component, owners);
        return Demanding(service, component, demanded) with { MostSuccessors = SelectorDemand.MostSuccessors(demanded, owners) };
    }

    private bool IsForeign(Pod pod) => !viaExtender && !pod.IsOurs;

    private Hold? ServiceHold(SetKey key, ElasticService service, List<Pod> pods)
    {
        if (service.Fault is not null || service.IsDeleting)
        {
            return service.Fault is null ? new("Deleting", "the service is being deleted") : new("InvalidSpec", service.Fault);
        }

        // A rollout that changes schedulerName has pods of both, and would stall if its new pods were held.
        var isAllForeign = pods.TrueForAll(IsForeign);
        foreach (var pod in pods)
        {
            if (IsForeign(pod) && (isAllForeign || pod.NodeName is null))
            {
                return new(
                    Hold.OtherScheduler,
                    $"its pods use scheduler {pod.SchedulerName}: set schedulerName to {Names.Scheduler}, or enable the extender"
                );
            }

            if (membership.SetsOf(pod) is { Length: > 1 } sets)
            {
                return new(
                    "PodClaimedTwice",
                    new($"a pod is also claimed by service {sets.First(other => other != key).Object.Name}", $"it is {pod.Name}")
                );
            }

            if (
                pod.Controller?.Uid == service.Uid
                && long.TryParse(pod.Annotations[Names.GenerationAnnotation], out var generation)
                && generation > service.Generation
            )
            {
                return new(
                    "WaitingForSpec",
                    new("its pods are newer than the spec seen so far", $"{pod.Name} is from generation {generation}")
                );
            }
        }

        return null;
    }
}
