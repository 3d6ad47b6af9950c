using System.Collections.Concurrent;
using Espp.Operator.Actuation;
using Espp.Operator.Configuration;
using Espp.Operator.Runtime;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Operator.Extender;

/// <summary>Gets kube-scheduler to put a set's pods on their planned nodes, and tells the planner where it will not.</summary>
internal sealed class Steering
{
    /// <summary>kube-scheduler's cache may lag, or the pod's affinity may wait for another member.</summary>
    private const int TicksToMissTheNode = 5;

    private const int TicksToHonourAnOffer = 60;

    /// <summary>Such a pod cannot be planned without an offer, and kube-scheduler renews it about every five minutes.</summary>
    private static readonly TimeSpan ClaimsOfferLife = TimeSpan.FromMinutes(10);

    private readonly OperatorState state;

    /// <summary>By action tag: since when the planned node has not been offered, with the set no nearer to being whole.</summary>
    private readonly ConcurrentDictionary<string, (DateTimeOffset Since, int? Bound)> misses = [];

    /// <summary>By action tag: how many ticks it has been open.</summary>
    private Dictionary<string, int> ages = [];

    public Steering(RoleContext role, OperatorState state)
    {
        (Role, this.state) = (role, state);
        if (role.Kind == OperatorRole.Leader)
        {
            role.Repeat("steering", TendAsync);
        }
    }

    public RoleContext Role { get; }

    /// <param name="isWholeOffer">These are all the nodes that pass kube-scheduler's own filters.</param>
    /// <returns>By refused node, why.</returns>
    public Dictionary<string, string> Refusals(
        Pod pod,
        IReadOnlyList<string> offered,
        bool isWholeOffer,
        CycleView view,
        ClusterSnapshot cluster
    )
    {
        var (grant, set) = (view.GrantFor(pod.Uid), cluster.SetOf(pod.Key));
        var isStuck = false;
        if (isWholeOffer && grant is not null && !offered.Contains(grant.Node))
        {
            var since = RecordMiss(grant, set?.BoundCount);
            isStuck = Role.Now >= since + (TicksToMissTheNode * Role.Options.Tick);
        }

        if (isStuck || (isWholeOffer && grant is null && pod.Constraints.HasResourceClaims))
        {
            var until = Role.Now + (pod.Constraints.HasResourceClaims ? ClaimsOfferLife : TicksToHonourAnOffer * Role.Options.Tick);
            Role.Cache.Put(
                new NodeOffer
                {
                    Key = pod.Key,
                    Uid = pod.Uid,
                    Nodes = [.. offered.Order(StringComparer.Ordinal)],
                    Until = until,
                }
            );
        }

        if (isStuck)
        {
            Role.Fail(grant!.Tag, $"kube-scheduler does not offer node {grant.Node} for pod {pod.Name}");
        }

        var why =
            grant is not null ? $"espp planned node {grant.Node} for this pod"
            : set is null ? "espp holds this pod until an ElasticService claims it"
            : state.Waits.GetValueOrDefault(set.Key) is { } wait ? $"espp holds {NameOf(set)}: {wait.Why.Cause}"
            : $"espp holds this pod until all of {NameOf(set)} has room";
        return offered.Distinct().Where(node => node != grant?.Node).ToDictionary(node => node, _ => why);
    }

    private static string NameOf(PodSet set) => $"{(set.Service is null ? set.Key.Kind : "service")} {set.Key.Object.Name}";

    /// <returns>Since when the node has been missing from the offers.</returns>
    private DateTimeOffset RecordMiss(Binding grant, int? bound) =>
        misses.AddOrUpdate(grant.Tag, (Role.Now, bound), (_, miss) => miss.Bound == bound ? miss : (Role.Now, bound)).Since;

    private async Task TendAsync()
    {
        await Role.Delay(Role.Options.Tick);
        if (state.View?.Context is not { } context)
        {
            return;
        }

        foreach (
            var offer in context
                .Cluster.All<NodeOffer>()
                .Where(offer => Role.Now > offer.Until || context.Cluster.Find<Pod>(offer.Key)?.NodeName is not null)
        )
        {
            Role.Cache.Remove(typeof(NodeOffer), offer.Key);
        }

        var waiting = context
            .Plans.SelectMany(plan => plan.Actions)
            .Where(progress => progress.IsOpen && progress.Arriving(context.Cluster) is not null)
            .Select(progress => progress.Binding)
            .OfType<Binding>()
            .Where(grant => !grant.Pod.IsOurs)
            .ToList();
        ages = waiting.ToDictionary(grant => grant.Tag, grant => ages.GetValueOrDefault(grant.Tag) + 1);
        misses.Keys.Except(ages.Keys).ToList().ForEach(tag => misses.TryRemove(tag, out _));

        // Nothing else may make kube-scheduler look again for five minutes. It is reminded after 2, 4, 8 ticks and so on.
        foreach (var grant in waiting.Where(grant => ages[grant.Tag] > 1 && int.IsPow2(ages[grant.Tag])))
        {
            await Binds.WakeAsync(Role, grant.Pod, $"{grant.Tag}@{Role.Now.ToUnixTimeMilliseconds()}");
        }
    }
}
