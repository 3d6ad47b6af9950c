using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Simulator.Replay.Workloads;

namespace Espp.Simulator.Replay.State;

/// <summary>The cluster of one replay. Every scheduler's plans take effect here, at the same costs, and are checked.</summary>
internal sealed class SimulatedCluster
{
    private readonly ClusterIndex index;
    private readonly Dictionary<string, SimulatedService> services;
    private readonly TimeSpan restart;

    /// <param name="restart">How long a set is down after one of its pods was moved, or after it comes back from an eviction.</param>
    public SimulatedCluster(Workload workload, TimeSpan restart)
    {
        this.restart = restart;
        index = ClusterIndex.Of([
            .. workload.Nodes,
            .. workload.Tenants.Select(tenant => tenant.Class).DistinctBy(serviceClass => serviceClass.Key),
        ]);
        services = workload.Tenants.ToDictionary(tenant => tenant.Name, tenant => new SimulatedService(tenant, index, Start));
    }

    /// <summary>Billing periods that are durations count from here.</summary>
    public static DateTimeOffset Start => DateTimeOffset.UnixEpoch;

    /// <summary>How long an evicted pod keeps its room.</summary>
    public static TimeSpan GracePeriod => TimeSpan.FromSeconds(30);

    public DateTimeOffset Now { get; private set; } = Start;

    public IReadOnlyDictionary<string, SimulatedService> Services => services;

    public ClusterSnapshot Snapshot => index.Snapshot(Now);

    public int EvictedPods { get; private set; }

    public int MovedPods { get; private set; }

    public void AdvanceTo(DateTimeOffset time)
    {
        foreach (var service in services.Values)
        {
            while (service.ChangesAt is { } at && at <= time)
            {
                service.Settle(at);
            }
        }

        Now = time;
    }

    /// <exception cref="InvalidOperationException">The plan overbooks a node or leaves a set partial.</exception>
    public void CarryOut(IReadOnlyList<PlanAction> actions)
    {
        var vacated = actions.Where(action => action.Type == ActionType.Evict).Select(action => action.Node).ToHashSet();
        var before = Snapshot;
        foreach (var own in actions.GroupBy(action => action.Set))
        {
            // A bind comes last, so that a pod that is evicted and replaced is a move.
            var nodes = new Dictionary<string, string?>();
            foreach (var action in own.OrderBy(action => action.Type == ActionType.Bind))
            {
                nodes[action.Replaces ?? action.Uid!] = action.Type == ActionType.Evict ? null : action.Node;
            }

            var waits = nodes.Values.Any(node => node is not null && vacated.Contains(node));
            var (evicted, moved) = services[own.Key.Object.Name].Relocate(nodes, Now, waits ? Now + GracePeriod : Now, restart);
            (EvictedPods, MovedPods) = (EvictedPods + evicted, MovedPods + moved);
        }

        if (Violation(actions, before) is { } violation)
        {
            throw new InvalidOperationException($"At {Now - Start}, a plan {violation}.");
        }
    }

    private string? Violation(IReadOnlyList<PlanAction> actions, ClusterSnapshot before)
    {
        var after = Snapshot;
        var overbooked = actions
            .Select(action => after.Nodes[action.Node])
            .Distinct()
            .Where(load => load.Requested.Keys.Any(resource => load.Room(resource) < 0));
        var broken = actions
            .Select(action => after.Sets[action.Set])
            .Distinct()
            .Where(set =>
                (!set.IsEmpty && !set.MeetsDemand && set.BoundCount != before.Sets[set.Key].BoundCount)
                || (set.Rules.MaxPerDomain > 0 && set.Bound.CountBy(pod => pod.NodeName!).Any(node => node.Value > set.Rules.MaxPerDomain))
            );
        return overbooked
            .Select(load => $"overbooked {load.Node.Name}")
            .Concat(broken.Select(set => $"left {set.Key} partial or crowded"))
            .FirstOrDefault();
    }
}
