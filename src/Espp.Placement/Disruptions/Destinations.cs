using Espp.Placement.Api;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Scoring;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>
/// Chooses among equally valuable nodes for the pods that the optimizer admits or moves. A pod goes only to room that is free both now
/// and in the solver's placement, so that no choice needs another victim, and a chain of moves is cut short where it can be.
/// </summary>
internal sealed class Destinations
{
    /// <summary>Few of so many would fit under the cap, and choosing for them all would take longer than the solve.</summary>
    public const int MostDisruptions = 2000;

    private readonly DisruptionCosts costs;
    private readonly SchedulingContext context;
    private readonly ClusterState present;
    private readonly ClusterState solved;
    private readonly Dictionary<SetKey, List<string>> peers = [];

    public Destinations(DisruptionCosts costs, SchedulingContext context)
    {
        (this.costs, this.context) = (costs, context);
        present = context.BesideRunningPlans();
        solved = present.Fork();
    }

    public PlacementDiff Improve(PlacementDiff diff)
    {
        foreach (var disruption in diff.Disruptions)
        {
            foreach (var pod in disruption.Pods)
            {
                solved.Remove(pod, pod.NodeName!);
                PeersOf(disruption.Set).Remove(pod.NodeName!);
            }
        }

        var arrivals = diff
            .Arrivals.Select(arrival => arrival.Members.Select(member => ChoiceFor(arrival.Set, member, _ => true)).ToList())
            .ToList();
        var moves = diff.Disruptions.Select(disruption => disruption.To is null ? null : ChoiceFor(disruption)).ToList();
        List<NodeChoice> all = [.. arrivals.SelectMany(choices => choices), .. moves.OfType<NodeChoice>()];
        foreach (var choice in all)
        {
            solved.Add(choice.Pod, choice.Node);
            choice.Peers.Add(choice.Node);
        }

        var chooser = new NodeChooser(solved, context.Policy.SpreadReplicas, context.Now)
        {
            KeepsDomains = true,
            Chosen = choice => present.Add(choice.Pod, choice.Node),
        };
        chooser.Improve(all);

        return diff with
        {
            Arrivals =
            [
                .. diff.Arrivals.Zip(
                    arrivals,
                    (arrival, choices) => arrival with { Members = choices.ConvertAll(choice => choice.Placement) }
                ),
            ],
            Disruptions =
            [
                .. diff.Disruptions.Zip(moves, (old, choice) => choice is null ? old : costs.Move(old.Set, old.Pods[0], choice.Node)),
            ],
        };
    }

    private List<string> PeersOf(PodSet set)
    {
        peers.TryAdd(set.Key, [.. set.BoundNodes]);
        return peers[set.Key];
    }

    /// <summary>A farther node would make the move cost more.</summary>
    private NodeChoice ChoiceFor(Disruption move)
    {
        var pod = move.Pods[0];
        return ChoiceFor(
            move.Set,
            VictimSelector.Replacement(move)[0],
            node => node != pod.NodeName && costs.Knows(node) && costs.Move(move.Set, pod, node).Cost <= move.Cost
        );
    }

    private NodeChoice ChoiceFor(PodSet set, PodPlacement member, Func<string, bool> costsNoMore)
    {
        var staying =
            set.Rules.MaxPerDomain > 0 ? new SetFilter(present.Nodes, set.Rules with { CollocateBy = null }, set.BoundNodes) : null;
        bool IsFreeNow(string node) =>
            staying?.Vacancies(present.Nodes.IndexOf(node)!.Value) != 0 && present.Check(member.Pod, node) is null;
        return new(member.Pod, set.Rules, PeersOf(set)) { Node = member.Node, Suits = node => IsFreeNow(node) && costsNoMore(node) };
    }
}
