using Espp.Placement.Api;
using Espp.Placement.Execution;
using Espp.Placement.Fit;
using Espp.Placement.Planning;

namespace Espp.Placement.Optimizing;

/// <summary>
/// Turns a target into a plan, one deal at a time. A deal is a set let in, or a node emptied, with only the departures that it needs.
/// Each must pay for itself, so whatever else the solver shuffled is dropped.
/// </summary>
internal sealed class DealMaker(Target target, Situation situation, CancellationToken cancellation)
{
    private readonly RoomMaker rooms = new(target, situation);
    private readonly List<(Arrival? Arrival, Snag Snag)> snags = [];
    private PlanDraft draft = new(situation.Eventual(), new(situation));
    private List<Arrival> waiting = [];
    private double gain;

    /// <summary>What stood in the way of the deals that were dropped.</summary>
    public IReadOnlyList<(Arrival? Arrival, Snag Snag)> Snags => snags;

    public PlanSpec? Plan()
    {
        if (target.Departures.Count == 0)
        {
            return null;
        }

        // Sets that need nobody to leave are the cycle's to bind. Their room is only kept clear here.
        waiting = [.. target.Arrivals.OrderByDescending(arrival => arrival.Gain)];
        waiting.RemoveAll(arrival => draft.TryAdd(arrival.Set, arrival.Members, withinQuota: true));
        waiting.RemoveAll(FitsElsewhere);

        foreach (var arrival in waiting.ToList().Where(arrival => waiting.Contains(arrival) && HasDisruptionsLeft))
        {
            TryDeal(arrival, trial => rooms.Admit(trial, arrival));
        }

        // Several sets may pay together for victims that none could pay for alone.
        if (waiting.Count > 1 && HasDisruptionsLeft)
        {
            TryDeal(null, trial => waiting.Select(arrival => rooms.Admit(trial, arrival)).FirstOrDefault(snag => snag is not null));
        }

        var costlyNodes = target
            .Departures.SelectMany(departure => departure.Pods)
            .Select(pod => pod.NodeName!)
            .Distinct()
            .Where(node => OpeningCost(node) > 0);
        foreach (var node in costlyNodes.OrderByDescending(OpeningCost).Where(_ => HasDisruptionsLeft))
        {
            TryDeal(null, trial => rooms.Vacate(trial, node));
        }

        bool[] sideBySide = [true, false];
        return draft.Stages.IsEmpty
            ? null
            : sideBySide
                .Select(together =>
                    Actions.Plan(PlanPurpose.Optimize, Summary(), StepOrder.Of(draft, together), target.Auction.Solution, gain)
                )
                .FirstOrDefault(plan => Rehearsal.Holds(plan, situation));
    }

    private bool HasDisruptionsLeft => !cancellation.IsCancellationRequested && draft.Disruptions < situation.MaxDisruptions;

    private bool FitsElsewhere(Arrival arrival) =>
        QuickFit.Of(arrival.Set, [.. arrival.Members.Select(member => member.Pod)], arrival.Gain, draft.Layout, cancellation) is { } members
        && draft.TryAdd(arrival.Set, members, withinQuota: true);

    private void TryDeal(Arrival? beneficiary, Func<PlanDraft, Snag?> work)
    {
        var trial = draft.Fork();
        trial.Deal++;
        if ((work(trial) ?? DisguisedMove(trial)) is { } snag)
        {
            snags.Add((beneficiary, snag));
            return;
        }

        var departed = trial.Departed.Skip(draft.Departed.Count).ToList();
        var freed = departed.SelectMany(departure => departure.Pods).Select(pod => pod.NodeName!).ToHashSet();
        foreach (
            var other in waiting.Except(trial.Admitted).Where(other => other.Members.Any(member => freed.Contains(member.Node))).ToList()
        )
        {
            RoomMaker.AdmitIfFits(trial, other);
        }

        var admitted = trial.Admitted.Skip(draft.Admitted.Count).ToList();
        var touched = freed.Union(trial.Stages.Skip(draft.Stages.Count).SelectMany(stage => stage.Actions).Select(action => action.Node));
        var saved = touched.Sum(node => OpeningCost(node) * ((draft.Layout.IsOpen(node) ? 1 : 0) - (trial.Layout.IsOpen(node) ? 1 : 0)));
        var surplus = admitted.Sum(arrival => arrival.Gain) + saved - departed.Sum(departure => departure.Cost);
        if (surplus > 0)
        {
            draft = trial;
            gain += surplus + departed.Sum(departure => departure.Margin);
            waiting.RemoveAll(admitted.Contains);
        }
    }

    /// <summary>A victim that would be bound again elsewhere at once has been moved, which its service may forbid.</summary>
    private Snag? DisguisedMove(PlanDraft trial) =>
        trial
            .Departed.Skip(draft.Departed.Count)
            .Where(departure => departure.To is null && !departure.Set.MayMove)
            .Where(victim =>
                Diagnosis.Explain(
                    trial.Layout,
                    [.. victim.Pods.Select(pod => (pod with { NodeName = null }, ""))],
                    victim.Set.Rules,
                    trial.NodesOf(victim.Set)
                )
                    is null
            )
            .Select(victim => new Snag(victim))
            .FirstOrDefault();

    private double OpeningCost(string node) => situation.Cluster.Nodes.GetValueOrDefault(node)?.Node.OpeningCost ?? 0;

    private string Summary()
    {
        (int Count, string Verb, string Noun)[] parts =
        [
            (draft.Departed.Where(departure => departure.To is null).Sum(departure => departure.Pods.Count), "evict", "pod"),
            (draft.Departed.Count(departure => departure.To is not null), "move", "pod"),
            (draft.Admitted.Count, "place", "set"),
        ];
        return string.Join(", ", parts.Where(part => part.Count > 0).Select(part => $"{part.Verb} {Words.Count(part.Count, part.Noun)}"));
    }
}
