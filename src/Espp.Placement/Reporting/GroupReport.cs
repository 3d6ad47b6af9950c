using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Placement.Reporting;

/// <summary>Works out the status of each PodGroup that is ours, in the terms of its API.</summary>
internal sealed class GroupReport(SchedulingContext context, IReadOnlyDictionary<SetKey, Wait> waits)
{
    private const string Pending = nameof(Pending);
    private const string Running = nameof(Running);

    /// <summary>The scheduler that each API's operators name. No such name goes with the native one but the default.</summary>
    private static readonly Dictionary<GroupApi, string> UsualSchedulers = new()
    {
        [GroupApi.Kubernetes] = "default-scheduler",
        [GroupApi.SchedulerPlugins] = "scheduler-plugins-scheduler",
        [GroupApi.Volcano] = VolcanoJobReader.Scheduler,
    };

    private readonly ClusterSnapshot cluster = context.Cluster;

    private Resources Capacity => field ??= Resources.Sum(cluster.Nodes.Values.Select(load => load.Node.Allocatable));

    /// <returns>Null if the group is another scheduler's, or its status is right.</returns>
    public GroupStatus? Change(PodGroup group)
    {
        var pods = cluster.GroupMembers.Of(group).ToList();
        if (!IsOurs(group, pods))
        {
            return null;
        }

        var set = pods.Select(pod => cluster.SetOf(pod.Key)).FirstOrDefault(found => found is not null);
        var counted = new GroupStatus
        {
            Running = pods.Count(pod => pod is { Phase: PodPhase.Running, IsTerminating: false }),
            Succeeded = pods.Count(pod => pod.Phase == PodPhase.Succeeded),
            Failed = pods.Count(pod => pod.Phase == PodPhase.Failed),
        };
        var status = group.Api switch
        {
            GroupApi.Volcano => WithCondition(counted with { Phase = VolcanoPhase(group, set, pods) }, group, set, pods),
            GroupApi.SchedulerPlugins => counted with { Phase = SchedulerPluginsPhase(group, counted, pods.Count) },

            // The native condition stays true once it has been.
            _ => group.Status.IsScheduled == true ? group.Status : WithCondition(new(), group, set, pods),
        };
        return status == group.Status ? null : status;
    }

    /// <summary>The same as that project's own controller writes, which may be running too.</summary>
    private static string SchedulerPluginsPhase(PodGroup group, GroupStatus counts, int pods) =>
        pods < group.MinMembers ? Pending
        : counts.Succeeded >= group.MinMembers ? "Finished"
        : counts.Failed > 0 && counts.Failed + counts.Running + counts.Succeeded >= group.MinMembers ? "Failed"
        : counts.Running + counts.Succeeded >= group.MinMembers ? Running
        : "Scheduling";

    /// <summary>Its pods say whose it is. Until there are any, an annotation, its owner's templates or our names must.</summary>
    private bool IsOurs(PodGroup group, List<Pod> pods)
    {
        if (pods.Count > 0)
        {
            return pods.Exists(pod => pod.IsOurs);
        }

        var workload = group.Controller is { } owner && WorkloadKinds.TypeOf(owner) is { } kind
            ? (OperatorWorkload?)cluster.Finder.Find(kind, new(group.Namespace, owner.Name))
            : null;
        var named = (workload?.Roles ?? []).Select(role => role.Template?.SchedulerName).ToList();
        var names = workload is VolcanoJob ? named : named.Append(UsualSchedulers[group.Api]);
        return group.IsAnnotated || names.Any(name => name == Names.Scheduler || context.Policy.SchedulerNames.Contains(name));
    }

    /// <summary>Controllers make no pod while it is Pending, and only pods can bid. So a group leaves that phase if the cluster could ever hold it.</summary>
    private string VolcanoPhase(PodGroup group, PodSet? set, List<Pod> pods) =>
        pods.Count == 0 ? (Obstacle(group) is null ? "Inqueue" : Pending)
        : pods.TrueForAll(pod => pod.IsFinished) && pods.Count >= group.MinMembers ? "Completed"
        : set is { IsEmpty: false, IsWhole: true } ? Running
        : set is { IsPartial: true } && waits.GetValueOrDefault(set.Key) is { LacksRoom: true } ? "Unknown"
        : "Inqueue";

    private StatusMessage? Obstacle(PodGroup group) =>
        GangDeclarations.Refusal(group, cluster.Finder)?.Why ?? Excess(group);

    private StatusMessage? Excess(PodGroup group) =>
        group.MinResources.Keys.FirstOrDefault(resource => group.MinResources[resource] > Capacity[resource]) is { } lacking
            ? $"spec.minResources asks for more {lacking} than all nodes have"
            : default(StatusMessage?);

    private GroupStatus WithCondition(GroupStatus status, PodGroup group, PodSet? set, List<Pod> pods)
    {
        if (set is { IsEmpty: false, MeetsDemand: true })
        {
            return status with { IsScheduled = true, Message = "" };
        }

        var old = group.Status;
        var wait = set is null ? null : waits.GetValueOrDefault(set.Key);
        var why = pods.Count == 0 ? Obstacle(group) : wait is { Reason: not Wait.Binding } ? wait.Why : default(StatusMessage?);
        if (why is { } message)
        {
            return status with { IsScheduled = false, Message = message.HasCauseOf(old.Message) ? old.Message : message.ToString() };
        }

        // An obstacle that has gone is withdrawn. Otherwise there is nothing new to say.
        return pods.Count == 0 && old.IsScheduled == false ? status : status with { IsScheduled = old.IsScheduled, Message = old.Message };
    }
}
