using System.Collections.Concurrent;
using Espp.Operator.Actuation;
using Espp.Operator.Cycles;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Execution;
using Espp.Placement.Objects;
using Espp.Placement.Reporting;

namespace Espp.Operator.Extender;

/// <summary>Gets kube-scheduler to put a set's pods on their planned nodes, and tells the planner where it will not.</summary>
internal sealed class Steering
{
    /// <summary>kube-scheduler's cache may lag, or the pod's affinity may wait for a fellow.</summary>
    private const int TicksToMissTheNode = 5;

    private const int TicksToHonourAnOffer = 60;

    /// <summary>Such a pod cannot be planned without an offer, and kube-scheduler renews it about every five minutes.</summary>
    private static readonly TimeSpan ClaimsOfferLife = TimeSpan.FromMinutes(10);

    private readonly OperatorState state;

    /// <summary>By action tag: since when the planned node has not been offered, with the set no nearer to being whole.</summary>
    private readonly ConcurrentDictionary<string, (DateTimeOffset Since, int? Bound)> misses = [];

    /// <summary>By action tag: how many ticks it has been open.</summary>
    private Dictionary<string, int> ages = [];

    public Steering(Term term, OperatorState state)
    {
        (Term, this.state) = (term, state);
        if (term.Role == Role.Leader)
        {
            term.Repeat("steering", TendAsync);
        }
    }

    public Term Term { get; }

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
        var isStuck = isWholeOffer && grant is not null && !offered.Contains(grant.Node) && HasMissedTooLong(grant, set?.BoundCount);
        if (isStuck || (isWholeOffer && grant is null && pod.Constraints.HasResourceClaims))
        {
            var until = Term.Now + (pod.Constraints.HasResourceClaims ? ClaimsOfferLife : TicksToHonourAnOffer * Term.Options.Tick);
            Term.Cache.Put(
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
            Term.Fail(grant!.Tag, $"kube-scheduler does not offer node {grant.Node} for pod {pod.Name}");
        }

        var why =
            grant is not null ? $"espp planned node {grant.Node} for this pod"
            : set is null ? "espp holds this pod until an ElasticService claims it"
            : state.Waits.GetValueOrDefault(set.Key) is { } wait ? $"espp holds service {set.Key.Object.Name}: {Wait.Meaning(wait.Message)}"
            : $"espp holds this pod until all of service {set.Key.Object.Name} has room";
        return offered.Distinct().Where(node => node != grant?.Node).ToDictionary(node => node, _ => why);
    }

    private bool HasMissedTooLong(Binding grant, int? bound)
    {
        var (since, _) = misses.AddOrUpdate(grant.Tag, (Term.Now, bound), (_, miss) => miss.Bound == bound ? miss : (Term.Now, bound));
        return Term.Now >= since + (TicksToMissTheNode * Term.Options.Tick);
    }

    private async Task TendAsync()
    {
        await Term.Delay(Term.Options.Tick);
        if (state.View?.Situation is not { } situation)
        {
            return;
        }

        foreach (
            var offer in situation
                .Cluster.All<NodeOffer>()
                .Where(offer => Term.Now > offer.Until || situation.Cluster.Find<Pod>(offer.Key)?.NodeName is not null)
        )
        {
            Term.Cache.Remove(typeof(NodeOffer), offer.Key);
        }

        var waiting = situation
            .Plans.SelectMany(plan => plan.Actions)
            .Where(progress => progress.IsOpen && progress.Arriving(situation.Cluster) is not null)
            .Select(progress => progress.Binding)
            .OfType<Binding>()
            .Where(grant => grant.Pod.SchedulerName != Names.Scheduler)
            .ToList();
        ages = waiting.ToDictionary(grant => grant.Tag, grant => ages.GetValueOrDefault(grant.Tag) + 1);
        misses.Keys.Except(ages.Keys).ToList().ForEach(tag => misses.TryRemove(tag, out _));

        // Nothing else may make kube-scheduler look again for five minutes. It is reminded after 2, 4, 8 ticks and so on.
        foreach (var grant in waiting.Where(grant => ages[grant.Tag] > 1 && int.IsPow2(ages[grant.Tag])))
        {
            await Binds.WakeAsync(Term, grant.Pod, $"{grant.Tag}@{Term.Now.ToUnixTimeMilliseconds()}");
        }
    }
}
