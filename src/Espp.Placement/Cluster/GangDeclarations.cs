using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>Reads a <see cref="Gang"/> off the PodGroup or the workload of some pods.</summary>
internal sealed class GangDeclarations(ObjectFinder objects, Membership membership)
{
    /// <summary>Names the first field of the group, or of its queue, that we do not honour.</summary>
    public static Hold? Refusal(PodGroup group, ObjectFinder objects)
    {
        var queue = group.VolcanoQueue is { } name ? objects.Find<VolcanoQueue>(ObjectKey.ClusterScoped(name)) : null;
        var field =
            group.UnsupportedField is { } own ? $"PodGroup {group.Name}: {own}"
            : queue?.UnsupportedField is { } limit ? $"PodGroup {group.Name}: spec.queue names Queue {queue.Name}, whose {limit}"
            : null;
        return field is null ? null : new("UnsupportedField", $"{field} is not supported");
    }

    /// <param name="pods">At least one.</param>
    public Gang Of(SetKey key, IReadOnlyCollection<Pod> pods)
    {
        // The newest pod has the owner's present template.
        var newest = pods.MaxBy(pod => (!pod.IsFinished, pod.CreatedAt, pod.Key))!;
        return key.Kind switch
        {
            SetKind.PodGroup => FromGroup(key, objects.Find<KubernetesPodGroup>(key.Object), newest, pods),
            SetKind.SchedulerPluginsPodGroup => FromGroup(key, objects.Find<SchedulerPluginsPodGroup>(key.Object), newest, pods),
            SetKind.VolcanoPodGroup => FromGroup(key, objects.Find<VolcanoPodGroup>(key.Object), newest, pods),
            SetKind.Job or SetKind.Deployment or SetKind.StatefulSet => Annotated(
                key,
                FromOwner(newest, pods),
                [objects.OwnerOf(newest)],
                pods
            ),
            _ => Annotated(key, FromWorkload(newest, pods), AutomaticGangs.WorkloadsOf(newest, objects), pods),
        };
    }

    private static string? ClassOf(IEnumerable<Pod> pods, IEnumerable<GangOwner?> owners)
    {
        var ordered = pods.OrderByDescending(pod =>
            (!pod.IsFinished, pod.Annotations[Names.ClassAnnotation] is not null, pod.CreatedAt, pod.Key)
        );
        return AutomaticGangs.Annotation(ordered.First(), Names.ClassAnnotation, owners);
    }

    private static Collocation WithAnnotated(Collocation own, IEnumerable<GangOwner?> owners) =>
        owners.OfType<GangOwner>().Aggregate(own, (sofar, owner) => sofar.Or(Collocation.Of(owner.Annotations)));

    private static Gang Annotated(SetKey key, Gang gang, GangOwner?[] owners, IReadOnlyCollection<Pod> pods)
    {
        var misspelt = pods.Where(pod => !pod.IsFinished)
            .Select(pod => AutomaticGangs.Annotation(pod, Names.GangAnnotation, owners))
            .FirstOrDefault(text => text is not null && !bool.TryParse(text, out _));
        var where = $"{key.Kind} {key.Object.Name}";
        return gang with
        {
            ClassName = ClassOf(pods, owners),
            Collocation = WithAnnotated(gang.Collocation, owners),
            QueueName = owners.Select(owner => owner?.QueueName).FirstOrDefault(name => name is not null),
            NewSince = owners[0]?.CreatedAt ?? pods.Max(pod => pod.CreatedAt),
            Hold = misspelt is null
                ? null
                : new("InvalidSpec", $"{where}: annotation {Names.GangAnnotation} is \"{misspelt}\", not true or false"),
        };
    }

    /// <summary>Without its owner, a gang is the pods that exist.</summary>
    private static Gang AsSeen(IReadOnlyCollection<Pod> pods)
    {
        var live = pods.Where(pod => pod is { IsFinished: false, IsTerminating: false }).ToList();
        var bound = live.Count(pod => pod.NodeName is not null);
        return new() { MinMembers = bound > 0 ? bound : live.Count, RoleOf = pod => pod.Workload?.Role };
    }

    /// <summary>The roles whose pods will join the gang. One may be annotated out of it, or be left to another scheduler.</summary>
    private static List<Role> JoiningRoles(OperatorWorkload workload, IReadOnlyCollection<Pod> pods)
    {
        var present = pods.Select(pod => pod.Workload?.Role).ToHashSet();
        var schedulers = workload.Roles.Where(role => present.Contains(role.Name)).Select(role => role.Template?.SchedulerName).ToHashSet();
        schedulers.UnionWith(pods.Select(pod => pod.SchedulerName));
        bool Joins(Pod? template) =>
            template is null
            || (schedulers.Contains(template.SchedulerName) && !AutomaticGangs.IsFalse(template.Annotations[Names.GangAnnotation]));
        return [.. workload.Roles.Where(role => present.Contains(role.Name) || Joins(role.Template))];
    }

    /// <summary>Operators count late pods in a group's size, or in the minResources of a leader's group. Only the workload says which they are.</summary>
    private static bool CountsLatePods(PodGroup group, OperatorWorkload workload) =>
        workload.Roles.Any(role => role.IsLate)
        && (group.MinMembers > workload.Roles.Sum(role => (long)role.Early) || group.Controller?.Kind == nameof(Pod));

    private OperatorWorkload? WorkloadOf(Pod pod) =>
        pod.Workload?.Size is { } size
            ? LeaderWorkerSet.OfGroup((LeaderWorkerSet?)objects.WorkloadOf(pod), pod, size)
            : objects.WorkloadOf(pod);

    private Gang FromWorkload(Pod newest, IReadOnlyCollection<Pod> pods) =>
        WorkloadOf(newest) is { } workload
            ? new()
            {
                Workload = workload,
                Roles = JoiningRoles(workload, pods),
                RoleOf = pod => pod.Workload?.Role,
                MinMembers = workload.MinMembers,
                Collocation = new(workload.CollocateBy, []),
            }
            : AsSeen(pods);

    private Gang FromOwner(Pod newest, IReadOnlyCollection<Pod> pods)
    {
        if (objects.OwnerOf(newest) is not { } owner)
        {
            return AsSeen(pods) with { RoleOf = _ => null };
        }

        // A rollout that brings the annotation or our scheduler name must not wait for the pods that it replaces.
        var isShort = pods.Count(pod => pod is { IsFinished: false, IsTerminating: false }) < owner.Replicas;
        var outside = isShort && owner is not Job ? membership.RunningSiblingsOutsideSet(newest) : 0;
        var role = new Role(Role.Default, owner.Replicas) { Minimum = Math.Max(0, owner.Replicas - outside) };
        return new()
        {
            Roles = [owner is StatefulSet { IsOrdered: true } ? role with { Early = 1, ComesGradually = true } : role],
            RollingOwner = owner is Job ? null : owner,
        };
    }

    private Gang FromGroup(SetKey key, PodGroup? group, Pod newest, IReadOnlyCollection<Pod> pods)
    {
        if (group is null)
        {
            return new() { MinMembers = 1, Hold = new("PodGroupNotFound", $"PodGroup {key.Object.Name} does not exist") };
        }

        var workload = WorkloadOf(newest);
        var gang = new Gang
        {
            Group = group,
            Workload = workload,
            Roles = group.Tasks,
            RoleOf = pod => group.Tasks.Any(task => task.Name == pod.Group?.Task) ? pod.Group!.Task : null,
            MinMembers = group.MinMembers,
            MinResources = group.MinResources,
            Collocation = WithAnnotated(
                new Collocation(group.CollocateBy, []).Or(group.Collocation),
                AutomaticGangs.WorkloadsOf(newest, objects)
            ),
            ClassName = group.ClassName ?? ClassOf(pods, AutomaticGangs.WorkloadsOf(newest, objects)),
            QueueName = group.QueueName ?? workload?.QueueName,
            Hold = Refusal(group, objects),
        };

        return workload is not null && CountsLatePods(group, workload)
            ? gang with
            {
                Roles = workload.Roles,
                RoleOf = pod => pod.Workload?.Role,
            }
            : gang;
    }
}
