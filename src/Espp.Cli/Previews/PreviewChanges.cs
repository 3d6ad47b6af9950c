using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Previews;
using Espp.Placement.Queueing;
using Espp.Placement.Reporting;
using Espp.Placement.Sets;

namespace Espp.Cli.Previews;

internal enum ChangeType
{
    Evict,
    Move,
    Bind,
}

/// <summary>What would happen to one pod. A move is one change here, though a plan spells it as a bind and an eviction.</summary>
internal sealed record PodChange(ChangeType Action, SetKey Set, string Class, string Pod, string? From, string? To, string? Reason);

/// <summary>A set that would be left with less than it demands.</summary>
internal sealed record WaitingSet(SetKey Set, string Class, int Bound, int Demanded, string Reason, string Message);

/// <summary>A preview in the terms that people read.</summary>
internal static class PreviewChanges
{
    public static IEnumerable<PodChange> Changes(Preview preview) =>
        preview.Plans.SelectMany(plan =>
        {
            var destinations = Actions.Destinations(plan);
            return plan
                .Actions.Where(action => action.Pod is not null)
                .Select(action =>
                {
                    var change = new PodChange(
                        ChangeType.Bind,
                        action.Set,
                        preview.Before.Cluster.Sets[action.Set].Class.Name,
                        action.Pod!,
                        null,
                        action.Node,
                        action.Reason
                    );
                    return action.Type switch
                    {
                        ActionType.Bind => change,
                        ActionType.Migrate => change with
                        {
                            Action = ChangeType.Move,
                            From = preview.Before.Cluster.Find<Pod>(new(action.Set.Object.Namespace, action.Pod!))?.NodeName,
                        },
                        _ when destinations.TryGetValue(action.Uid!, out var to) => change with
                        {
                            Action = ChangeType.Move,
                            From = action.Node,
                            To = to,
                        },
                        _ => change with { Action = ChangeType.Evict, From = action.Node, To = null },
                    };
                });
        });

    public static WaitingSet? WaitingSetOf(PodSet set, WaitReasons reasons, SchedulingContext context)
    {
        if (reasons.For(set) is not { } wait)
        {
            return null;
        }

        var release = ReleaseNote(set, context);
        return new(set.Key, set.Class.Name, set.BoundCount, set.Demanded, wait.Reason, wait.Message + release);
    }

    private static string ReleaseNote(PodSet set, SchedulingContext context)
    {
        var deadline = context.Policy.RepairDeadline;
        var later = new SchedulingContext(context.Cluster, context.Policy, context.Now + deadline) { RepairTimers = context.RepairTimers };
        return RepairClock.Releasable(set, later) is { Count: > 0 } pods && WaitReasons.ReleaseObstacle(set, pods, later) is null
            ? $"; after {Durations.Format(deadline)}, any waiting set may take the room of {Words.Count(pods.Count, "pod")} of it"
            : "";
    }

    /// <summary>"default/shop", with the kind only where it is not a service.</summary>
    public static string Label(this SetKey set) =>
        set.Kind switch
        {
            SetKind.ElasticService => $"{set.Object}",
            SetKind.Pod => $"{set.Object} (pod)",
            SetKind.PodGroup or SetKind.SchedulerPluginsPodGroup or SetKind.VolcanoPodGroup => $"{set.Object} (group)",
            _ => $"{set.Object} ({set.Kind})",
        };
}
