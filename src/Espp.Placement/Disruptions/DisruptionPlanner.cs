using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Disruptions;

/// <summary>
/// Turns the solver's placement into plans, one decision at a time. A decision admits a set or empties a node, with only the
/// disruptions that this needs. Each must pay for itself, so whatever else the solver shuffled is dropped.
/// </summary>
internal sealed class DisruptionPlanner(
    PlacementDiff diff,
    DisruptionCosts costs,
    SchedulingContext context,
    CancellationToken cancellation
)
{
    private readonly VictimSelector victims = new(diff, costs, context);
    private readonly List<Decision> decisions = [];
    private readonly List<(Arrival? Arrival, Blocker Blocker)> blockers = [];
    private PlanDraft draft = new(context.BesideRunningPlans(), new(context));
    private List<Arrival> waiting = [];

    /// <summary>What stood in the way of the decisions that were dropped.</summary>
    public IReadOnlyList<(Arrival? Arrival, Blocker Blocker)> Blockers => blockers;

    /// <summary>What the guaranteed sets that its decisions let in are worth. That counts before any gain.</summary>
    public double Reclaimed => decisions.Where(decision => decision.IsReclaim).Sum(decision => decision.Admitted[0].Gain);

    public IReadOnlyList<PlanSpec> Plan()
    {
        if (diff.Disruptions.Count == 0)
        {
            return [];
        }

        // Sets that need nobody to leave are the cycle's to bind. Their room is only kept clear here.
        waiting = [.. diff.Arrivals.OrderByDescending(arrival => (GuarantorOf(arrival) is not null, arrival.Gain))];
        SetAside(arrival => arrival.Members);
        SetAside(NodesElsewhere);

        foreach (var arrival in waiting.ToList())
        {
            if (waiting.Contains(arrival) && HasDisruptionsLeft)
            {
                TryDecision(arrival, trial => victims.Admit(trial, arrival));
            }
        }

        if (draft.DisruptedPods >= context.MaxDisruptions)
        {
            var untried = waiting.Except(blockers.Select(entry => entry.Arrival)).ToList();
            blockers.AddRange(untried.Select(arrival => (arrival, new Blocker(null) { IsCap = true })));
        }

        // Several sets may pay together for victims that none could pay for alone.
        if (waiting.Count > 1 && HasDisruptionsLeft)
        {
            TryDecision(null, AdmitAllWaiting);
        }

        var costlyNodes = diff
            .Disruptions.SelectMany(disruption => disruption.Pods)
            .Select(pod => pod.NodeName!)
            .Distinct()
            .Where(node => OpeningCost(node) > 0);
        foreach (var node in costlyNodes.OrderByDescending(OpeningCost).Where(_ => HasDisruptionsLeft))
        {
            TryDecision(null, trial => victims.Vacate(trial, node));
        }

        return new PlanAssembly(diff.Auction.Priced, context).Of(decisions);
    }

    private bool HasDisruptionsLeft => !cancellation.IsCancellationRequested && draft.DisruptedPods < context.MaxDisruptions;

    /// <summary>Keeps room clear for each waiting set that fits the given nodes with nobody leaving.</summary>
    private void SetAside(Func<Arrival, IReadOnlyList<PodPlacement>?> nodesFor)
    {
        List<Arrival> rest = [];
        foreach (var arrival in waiting)
        {
            var members = nodesFor(arrival);
            var isAdded = members is not null && draft.TryAdd(arrival.Set, members, withinQuota: true);
            if (!isAdded)
            {
                rest.Add(arrival);
            }
        }

        waiting = rest;
    }

    private IReadOnlyList<PodPlacement>? NodesElsewhere(Arrival arrival) =>
        QuickFit.Of(arrival.Set, [.. arrival.Members.Select(member => member.Pod)], arrival.Gain, draft.State, cancellation);

    private Blocker? AdmitAllWaiting(PlanDraft trial)
    {
        foreach (var arrival in waiting)
        {
            var blocker = victims.Admit(trial, arrival);
            if (blocker is not null)
            {
                return blocker;
            }
        }

        return null;
    }

    private void TryDecision(Arrival? beneficiary, Func<PlanDraft, Blocker?> work)
    {
        var trial = draft.Fork();
        var blocker = work(trial) ?? DisguisedMove(trial) ?? BrokenGuarantee(trial);
        var isReclaim = blocker is null && beneficiary is not null && IsReclaim(beneficiary, trial);
        blocker ??= isReclaim ? null : PriorityInversion(trial);
        if (blocker is not null)
        {
            blockers.Add((beneficiary, blocker));
            return;
        }

        var disrupted = trial.Disruptions.Skip(draft.Disruptions.Count).ToList();
        var freed = disrupted.SelectMany(disruption => disruption.Pods).Select(pod => pod.NodeName!).ToHashSet();
        // Where a queue trades its own guaranteed sets, what outsiders gain by it must not pay for the trade.
        var trading = draft.Queues.Shortchanged(Losses(trial), isExempt: _ => false);
        var followers = waiting
            .Except(trial.Admitted)
            .Where(other => other.Members.Any(member => freed.Contains(member.Node)))
            .Where(other => trading is null || draft.Queues.Contains(trading, other.Set));
        foreach (var other in followers.ToList())
        {
            VictimSelector.AdmitIfFits(trial, other);
        }

        var admitted = trial.Admitted.Skip(draft.Admitted.Count).ToList();
        var decision = new Decision([.. trial.Stages.Skip(draft.Stages.Count)], disrupted, admitted, Gain: 0);
        var saved = decision.Nodes.Sum(node =>
            OpeningCost(node) * ((draft.State.IsOpen(node) ? 1 : 0) - (trial.State.IsOpen(node) ? 1 : 0))
        );
        var surplus = admitted.Sum(arrival => arrival.Gain) + saved - disrupted.Sum(disruption => disruption.Cost);
        if (surplus > 0 || isReclaim)
        {
            draft = trial;
            decisions.Add(decision with { Gain = surplus + disrupted.Sum(disruption => disruption.Margin), IsReclaim = isReclaim });
            waiting.RemoveAll(admitted.Contains);
        }
        else if (trial.SuspendedJob is { } job)
        {
            blockers.Add((beneficiary, new(null, Job: job)));
        }
    }

    private QueueNode? GuarantorOf(Arrival arrival) => draft.Queues.Guarantor(arrival.Set, arrival.Members.Select(member => member.Pod));

    private List<Disruption> NewEvictions(PlanDraft trial) =>
        [.. trial.Disruptions.Skip(draft.Disruptions.Count).Where(disruption => disruption.To is null)];

    /// <summary>A guarantee pays for other queues' victims only.</summary>
    private bool IsReclaim(Arrival arrival, PlanDraft trial) =>
        GuarantorOf(arrival) is { } queue && !NewEvictions(trial).Exists(victim => draft.Queues.Contains(queue, victim.Set));

    private IEnumerable<(PodSet Set, IReadOnlyList<Pod> Pods)> Losses(PlanDraft trial) =>
        NewEvictions(trial)
            .GroupBy(victim => victim.Set, (set, victims) => (set, (IReadOnlyList<Pod>)[.. victims.SelectMany(victim => victim.Pods)]));

    private Blocker? BrokenGuarantee(PlanDraft trial)
    {
        var balance = draft.Queues;
        var admitted = trial.Admitted.Skip(draft.Admitted.Count).Select(arrival => arrival.Set).ToList();
        return balance.Shortchanged(Losses(trial), queue => balance.Contains(queue, admitted)) is { } broken
            ? new(NewEvictions(trial).FindLast(victim => balance.Contains(broken, victim.Set)))
            : null;
    }

    /// <summary>A victim that would be bound again elsewhere at once has been moved, which its service may forbid.</summary>
    private Blocker? DisguisedMove(PlanDraft trial) =>
        NewEvictions(trial)
            .Where(victim => !victim.Set.MayMove)
            .Where(victim =>
                Diagnosis.Explain(
                    trial.State,
                    [.. victim.Pods.Select(pod => (pod with { NodeName = null }, ""))],
                    victim.Set.Rules,
                    trial.NodesOf(victim.Set)
                )
                    is null
            )
            .Select(victim => new Blocker(victim))
            .FirstOrDefault();

    /// <summary>A set may be worth more than another of its price, for the shape of its pods. It still does not evict one of higher priority.</summary>
    private Blocker? PriorityInversion(PlanDraft trial)
    {
        var admitted = trial.Admitted.Skip(draft.Admitted.Count).ToList();
        return NewEvictions(trial)
            .Where(victim => !victim.IsRelease && admitted.Count > 0)
            .Where(victim => admitted.TrueForAll(arrival => Priorities.Outranks(victim.Set, arrival.Set)))
            .Select(victim => new Blocker(victim))
            .FirstOrDefault();
    }

    private double OpeningCost(string node) => context.Cluster.Nodes.GetValueOrDefault(node)?.Node.OpeningCost ?? 0;
}
