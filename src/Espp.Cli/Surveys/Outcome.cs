using Espp.Placement;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Reporting;
using Espp.Placement.Sets;

namespace Espp.Cli.Surveys;

internal enum ChangeType
{
    Evict,
    Move,
    Bind,
}

/// <summary>What would happen to one pod. A move is one change here, though a plan spells it as a bind and an eviction.</summary>
internal sealed record Change(ChangeType Action, SetKey Set, string Class, string Pod, string? From, string? To, string? Reason);

/// <summary>A set that would be left with less than it demands.</summary>
internal sealed record Waiter(SetKey Set, string Class, int Bound, int Demanded, string Reason, string Message);

/// <summary>A preview in the terms that people read.</summary>
internal static class Outcome
{
    public static IEnumerable<Change> Changes(Preview preview) =>
        preview.Plans.SelectMany(plan =>
        {
            var destinations = Actions.Destinations(plan);
            return plan
                .Actions.Where(action => action.Pod is not null)
                .Select(action =>
                {
                    var change = new Change(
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

    public static Waiter? WaiterOf(PodSet set, WaitReasons reasons, Situation situation)
    {
        if (reasons.For(set) is not { } wait)
        {
            return null;
        }

        var release =
            Upkeep.Stranded(set) is { Count: > 0 } stranded && new Upkeep(situation).ReleaseObstacle(stranded) is null
                ? $"; after {Durations.Format(Upkeep.RepairTime(set, situation.Policy))}, {Words.Count(stranded.Count, "pod")} of it would be released"
                : "";
        return new(set.Key, set.Class.Name, set.BoundCount, set.Demanded, wait.Reason, wait.Message + release);
    }

    /// <summary>"default/shop", with the kind only where it is not a service.</summary>
    public static string Label(this SetKey set) =>
        set.Kind switch
        {
            SetKind.ElasticService => $"{set.Object}",
            SetKind.Pod => $"{set.Object} (pod)",
            _ => $"{set.Object} (group)",
        };
}
