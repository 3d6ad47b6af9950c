using System.Collections.Immutable;
using System.Text.Json;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Disruptions;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Plans;
using Espp.Placement.Queueing;
using Espp.Placement.Reporting;
using Espp.Placement.Sets;

namespace Espp.Placement.Previews;

/// <summary>What the operator would do next to a cluster, worked out on a copy: fill the free room, then make room where that pays.</summary>
/// <param name="Before">With the pods that templates call for.</param>
/// <param name="After">Once the plans are carried out.</param>
/// <param name="Optimization">What the optimizer found once the free room was filled.</param>
internal sealed record Preview(
    SchedulingContext Before,
    SchedulingContext After,
    IReadOnlyList<PlanSpec> Plans,
    Optimization Optimization
)
{
    /// <summary>The cluster before anything was done to it.</summary>
    public required ClusterSnapshot AsRead { get; init; }

    /// <summary>The index behind <see cref="After"/>, from which <see cref="Trials"/> go on.</summary>
    public required ClusterIndex Index { get; init; }

    /// <summary>By set: why no pod can be made from its template.</summary>
    private IReadOnlyDictionary<SetKey, string> TemplateErrors { get; init; } = ImmutableDictionary<SetKey, string>.Empty;

    /// <summary>Why sets still wait once the plans are carried out.</summary>
    public WaitReasons Reasons() => new(After, Optimization.Blocked, TemplateErrors);

    /// <param name="repairTimers">For how long sets have been partial, as far as the caller has followed the cluster.</param>
    public static Preview Of(
        IEnumerable<ClusterObject> objects,
        PlacementPolicy policy,
        DateTimeOffset now,
        bool viaExtender,
        ImmutableDictionary<SetKey, RepairTimer> repairTimers,
        CancellationToken cancellation
    )
    {
        policy = policy with { LonePodDelay = TimeSpan.Zero, RequireApproval = false };
        var index = ClusterIndex.Of(objects.Where(item => item is not PlacementPlan), viaExtender, policy.SchedulerNames);
        var plans = new List<PlanSpec>();
        SchedulingContext Current()
        {
            var cluster = index.Snapshot(now);
            return new(cluster, policy, now)
            {
                RepairTimers = RepairClock.Advance(new(cluster, policy, now) { RepairTimers = repairTimers }),
            };
        }

        void Fill()
        {
            var scheduler = new Scheduler(policy, () => "preview") { RepairTimers = repairTimers };
            foreach (var plan in scheduler.Plan(index.Snapshot(now), now, cancellation))
            {
                plans.Add(plan.Spec);
                CarryOut(plan.Spec, index, now);
            }
        }

        var asRead = index.Snapshot(now);
        var templateErrors = CreateOwnedPods(index, now);
        PreviewClaims.Generate(index, now);
        var before = Current();
        Fill();
        var filled = Current();
        var optimization = Optimizer.Run(filled, () => filled, cancellation);
        foreach (var disruptive in optimization.Plans)
        {
            plans.Add(disruptive);
            CarryOut(disruptive, index, now);
        }

        if (optimization.Plans.Count > 0)
        {
            // Victims, and other sets, may fit in the room that is left over.
            Fill();
        }

        return new(before, Current(), plans, optimization) { AsRead = asRead, Index = index, TemplateErrors = templateErrors };
    }

    /// <summary>Does at once what the operator's pod controller would, without admission webhooks or LimitRanges.</summary>
    /// <returns>The faults of the templates that give no pod.</returns>
    private static Dictionary<SetKey, string> CreateOwnedPods(ClusterIndex index, DateTimeOffset now)
    {
        var errors = new Dictionary<SetKey, string>();
        List<(SetKey Set, OwnedPods Pods)> changes;
        do
        {
            var cluster = index.Snapshot(now);
            changes =
            [
                .. cluster
                    .Unsettled.Values.Where(set => !errors.ContainsKey(set.Key))
                    .Select(set => (set.Key, Pods: OwnedPods.For(set, cluster, null)))
                    .Where(change => !change.Pods.IsEmpty),
            ];
            foreach (var (set, pods) in changes)
            {
                try
                {
                    var created = pods
                        .Create.Select(manifest => (Pod)KubernetesKinds.Pod.Read(JsonSerializer.SerializeToElement(manifest)))
                        .ToList();
                    pods.Delete.ToList().ForEach(pod => index.Remove(typeof(Pod), pod.Key));
                    created.ForEach(pod => index.Put(pod with { Uid = $"{pod.Key}@{now.Ticks}", CreatedAt = now }));
                }
                catch (FormatException error)
                {
                    errors[set] = error.Message;
                }
            }
        } while (changes.Count > 0);
        return errors;
    }

    /// <summary>Makes a plan's outcome true at once. An evicted pod's controller makes a pending one; a moved pod is ready on its new node.</summary>
    private static void CarryOut(PlanSpec plan, ClusterIndex index, DateTimeOffset now)
    {
        var cluster = index.Snapshot(now);
        var destinations = Actions.Destinations(plan);
        var arrivals = plan
            .Actions.Where(action => action is { Type: ActionType.Bind, Replaces: null } && plan.Purpose != PlanPurpose.Replace)
            .CountBy(action => (action.Set, action.Component))
            .ToDictionary();
        var leaving = plan
            .Actions.Where(action => action.Type != ActionType.Bind)
            .Select(action => new ActionProgress(action, "", ActionState.Pending).PodIn(cluster)!);
        PreviewClaims.Released(cluster.All<ResourceClaim>(), leaving).ForEach(claim => index.Put(claim));
        foreach (var action in plan.Actions.Where(action => action.Pod is not null))
        {
            var pod = new ActionProgress(action, "", ActionState.Pending).PodIn(cluster)!;
            var node = action.Type == ActionType.Evict ? destinations.GetValueOrDefault(pod.Uid) : action.Node;
            if (
                node is null
                && (pod.Controller is null || plan.Purpose == PlanPurpose.Replace && cluster.Sets[action.Set].ComponentOf(pod).IsOwned)
            )
            {
                index.Remove(typeof(Pod), pod.Key);
                continue;
            }

            var level = Level.Exactly(cluster.Sets[action.Set], component =>
                component.Bound.Length + arrivals.GetValueOrDefault((action.Set, component.Name))
            );
            var after = node is null ? pod.Recreated(now) : pod.RunningOn(node, now);
            index.Put(after with { Annotations = pod.Annotations.With(Names.LevelAnnotation, node is null ? null : level.Stamp()) });
        }
    }
}
