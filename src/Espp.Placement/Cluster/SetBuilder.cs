using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>Turns an ElasticService, a PodGroup or a lone pod, and the pods that it claims, into a set.</summary>
internal sealed class SetBuilder(ClusterSnapshot cluster, Membership membership, bool viaExtender, DateTimeOffset now)
{
    private const string OnlyComponent = "pods";

    private readonly ServiceClass defaultClass = cluster
        .All<ServiceClass>()
        .Where(serviceClass => serviceClass.Spec.Default)
        .MinBy(serviceClass => serviceClass.Key)
        ?? ServiceClass.BuiltIn;

    public PodSet? Build(SetKey key)
    {
        var pods = membership.PodsOf(key);
        return key.Kind switch
        {
            SetKind.ElasticService => cluster.Find<ElasticService>(key.Object) is { } service ? FromService(key, service, pods) : null,
            _ when pods.All(pod => pod.IsFinished) => null,
            SetKind.Pod => FromGroup(key, pods, 1, pods.First().Annotations[Names.ClassAnnotation], null),
            _ => FindGroup(key) is { } group
                ? FromGroup(key, pods, group.MinMembers, group.ClassName, null)
                : FromGroup(key, pods, 1, null, new("PodGroupNotFound", $"PodGroup {key.Object.Name} does not exist")),
        };
    }

    private PodGroup? FindGroup(SetKey key) =>
        key.Kind switch
        {
            SetKind.SchedulerPluginsPodGroup => cluster.Find<SchedulerPluginsPodGroup>(key.Object),
            SetKind.VolcanoPodGroup => cluster.Find<VolcanoPodGroup>(key.Object),
            _ => cluster.Find<KubernetesPodGroup>(key.Object),
        };

    private PodSet FromGroup(SetKey key, IReadOnlyCollection<Pod> pods, int minMembers, string? className, Hold? hold)
    {
        var component = Sort(new() { Name = OnlyComponent }, pods);
        var least = key.Kind == SetKind.Pod ? component.Bound.Length + component.Pending.Length : minMembers;
        component = component with { Minimum = least, Demanded = Math.Max(least, component.Bound.Length + component.Pending.Length) };
        var (serviceClass, classHold) = ResolveClass(className, key.Object.Namespace);
        return new(key, null, serviceClass, Floors.Apply([LessCompleted(component)], null), hold ?? classHold);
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
                ? LessCompleted(SelectorComponent(key, service, spec, selected[spec]))
                : Sort(Declared(service, spec), owned[spec.Name])
        );

        // Pods of a template that left the spec form a component that demands none of them.
        var retired = owned
            .Where(pods => !service.Spec.Components.Any(spec => spec.Name == pods.Key && spec.Template is not null))
            .Select(pods => Sort(new() { Name = $"{pods.Key} (removed)", TemplateHash = "" }, pods));
        var (serviceClass, classHold) = ResolveClass(service.Spec.ServiceClassName, service.Namespace);
        var all = Floors.Apply([.. components, .. retired], service.Status);
        var unfinished = claimed.Where(pod => !pod.IsFinished).OrderBy(pod => pod.Key).ToList();
        return new(key, service, serviceClass, all, ServiceHold(key, service, unfinished) ?? classHold)
        {
            HasForeignPods = unfinished.Exists(IsForeign),
        };
    }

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
        var component = Sort(Declared(service, spec) with { LatestRevisions = LatestRevisions(pods) }, pods);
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

    /// <inheritdoc cref="Component.LatestRevisions"/>
    private Labels LatestRevisions(IEnumerable<Pod> pods)
    {
        long? NumberOf(Pod pod) => cluster.Find<ReplicaSet>(new(pod.Namespace, pod.Controller!.Name))?.RevisionNumber;

        var deployments = pods.Where(pod => pod is { Controller.Kind: nameof(ReplicaSet), Revision: not null, IsFinished: false })
            .DistinctBy(pod => pod.Controller!.Name)
            .GroupBy(pod => pod.WorkloadName)
            .Where(revisions => revisions.All(pod => NumberOf(pod) is not null));
        return new(deployments.Select(revisions => KeyValuePair.Create(revisions.Key, revisions.MaxBy(NumberOf)!.Revision!)));
    }

    private bool IsForeign(Pod pod) => !viaExtender && pod.SchedulerName != Names.Scheduler;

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

    private (ServiceClass, Hold?) ResolveClass(string? name, string ns)
    {
        var found = string.IsNullOrEmpty(name) ? defaultClass : cluster.Find<ServiceClass>(ObjectKey.ClusterScoped(name));

        return found switch
        {
            null => (ServiceClass.BuiltIn, new("ClassNotFound", $"ServiceClass {name} does not exist")),
            { Fault: { } fault } => (ServiceClass.BuiltIn, new("InvalidClass", $"ServiceClass {found.Name}: {fault}")),
            { Spec.NamespaceSelector: { } selector } when !selector.Matches(cluster.LabelsOfNamespace(ns)) => (
                found,
                new("ClassNotAllowed", $"the namespaceSelector of ServiceClass {found.Name} excludes namespace {ns}")
            ),
            _ => (found, null),
        };
    }

    private Component Sort(Component component, IEnumerable<Pod> pods)
    {
        List<Pod> bound = [],
            pending = [],
            leaving = [],
            lost = [],
            finished = [],
            targets = [];
        HashSet<string> machines = [];
        foreach (var pod in pods.OrderBy(pod => (pod.CreatedAt, pod.NodeName is null, pod.MigrationUid is not null, pod.Key)))
        {
            var state = pod switch
            {
                { IsFinished: true } => finished,
                _ when IsLost(pod) => lost,
                { IsTerminating: true } => leaving,
                { VirtualMachine: { } machine } when machines.Contains(machine) => targets,
                { NodeName: null } => pending,
                _ => bound,
            };
            state.Add(pod);
            if (pod.VirtualMachine is not null && (state == bound || state == pending))
            {
                machines.Add(pod.VirtualMachine);
            }
        }

        component = component with
        {
            Bound = [.. bound.Select(AsMovable)],
            Leaving = [.. leaving],
            Lost = [.. lost],
            Finished = [.. finished],
            MigrationTargets = [.. targets],
        };
        return component with
        {
            Pending = [.. pending.Where(pod => !component.IsOutdated(pod)).OrderByDescending(component.IsNewRevision)],
            Obsolete = [.. pending.Where(component.IsOutdated)],
        };
    }

    private Pod AsMovable(Pod pod) =>
        pod.VirtualMachine is { } name && cluster.Find<VirtualMachineInstance>(new(pod.Namespace, name)) is { } instance
            ? Launchers.WithTargetSelector(pod, instance, cluster.Nodes[pod.NodeName!].Node)
            : pod;

    private bool IsLost(Pod pod) =>
        pod.NodeName is { } name && (!cluster.Nodes.TryGetValue(name, out var load) || (pod.IsTerminating && !load.Node.Ready));

    /// <summary>A Job's pods that have done their work are not missing from the set.</summary>
    private Component LessCompleted(Component component)
    {
        // The pods of these controllers, and a VM's launchers, also end as Succeeded, but are then replaced.
        static bool HasCompleted(Pod pod) =>
            pod is { Phase: PodPhase.Succeeded, WasInterrupted: false, VirtualMachine: null }
            && pod.Controller?.Kind is not ("ReplicaSet" or "StatefulSet");
        var completed = component.Finished.Where(HasCompleted).ToList();
        if (completed.Count == 0)
        {
            return component;
        }

        // Another Job's pod was a role of this run if it was bound since the run began. An earlier run's pod says nothing of this one.
        var live = component.Bound.AddRange(component.Pending);
        var controllers = live.Select(pod => pod.Controller).ToHashSet();
        var runStart = live.Min(pod => (DateTimeOffset?)StartOf(pod));
        var someCompleted = live.IsEmpty || completed.Exists(pod => controllers.Contains(pod.Controller) || WasBoundSince(pod, runStart));
        return someCompleted
            ? component with
            {
                Demanded = Math.Min(component.Demanded, live.Length),
                Minimum = Math.Min(component.Minimum, component.Bound.Length),
            }
            : component;
    }

    private DateTimeOffset StartOf(Pod pod) =>
        pod.JobKey is { } key && cluster.Find<Job>(key) is { } job && job.CreatedAt != default ? job.CreatedAt : pod.CreatedAt;

    private static bool WasBoundSince(Pod pod, DateTimeOffset? time) => pod.BoundAt >= time;
}
