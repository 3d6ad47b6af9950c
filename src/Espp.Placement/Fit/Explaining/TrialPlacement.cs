using Espp.Placement.Bidding;
using Espp.Placement.Objects;

namespace Espp.Placement.Fit.Explaining;

/// <summary>For sets whose pods affect each other: first fit, largest first, and then in shuffled orders while the budget lasts.</summary>
internal sealed class TrialPlacement(Layout layout, SetRules rules, IReadOnlyList<string> settled)
{
    private const int MostAttempts = 64;

    private int checksLeft = 20_000;

    public static Refusal? Run(Layout layout, List<Demand> demands, SetRules rules, IReadOnlyList<string> settled)
    {
        var trial = new TrialPlacement(layout.Fork(), rules, settled);
        var pods = demands
            .OrderByDescending(demand => demand.Pods[0].Requests.Sum(request => request.Value / Resources.PricingUnit(request.Key)))
            .SelectMany(demand => demand.Pods.Select(pod => (pod, demand)))
            .ToArray();
        var scopes = JointShortfall
            .Scopes(layout, new(layout.Nodes, rules, settled))
            .Select(nodes => nodes.Where(node => demands.Exists(demand => demand.Slots[node] > 0)).ToArray())
            .Where(nodes => nodes.Length > 0)
            .ToList();
        var random = new Random(1);
        Refusal? first = null;
        for (var attempt = 0; attempt < MostAttempts && trial.checksLeft > 0; attempt++)
        {
            foreach (var nodes in scopes)
            {
                if (trial.Place(pods, nodes) is not { } refusal)
                {
                    return null;
                }

                first ??= refusal;
                random.Shuffle(nodes);
            }

            random.Shuffle(pods);
        }

        return first;
    }

    private static string Needs(string constraint) =>
        constraint switch
        {
            Constraint.InsufficientResources => "for lack of free resources",
            Constraint.NeedsKubeScheduler => "on the nodes that kube-scheduler offers",
            Constraint.HostPort => "because of its host ports",
            Constraint.PodAffinity => "because of its pod affinity",
            Constraint.PodAntiAffinity => "because of pod anti-affinity",
            Constraint.TopologySpread => "because of its topology spread",
            Constraint.AntiCollocation or Constraint.Collocation => "because of the set's placement rules",
            _ => "because of its volumes",
        };

    /// <summary>Leaves the layout as it found it.</summary>
    private Refusal? Place((Pod Pod, Demand Demand)[] pods, int[] nodes)
    {
        var set = new SetFilter(layout.Nodes, rules, settled);
        var waiting = new Queue<(Pod Pod, Demand Demand)>(pods);
        List<(Pod Pod, string Node)> placed = [];
        HashSet<Demand> stuck = [];
        for (var refusedInARow = 0; refusedInARow < waiting.Count;)
        {
            var (pod, demand) = waiting.Dequeue();
            var index = stuck.Contains(demand)
                ? -1
                : Array.FindIndex(nodes, node => demand.Slots[node] > 0 && set.Vacancies(node) > 0 && Fits(pod, node));
            if (index < 0)
            {
                waiting.Enqueue((pod, demand));
                stuck.Add(demand);
                refusedInARow++;
                continue;
            }

            placed.Add((pod, layout.Nodes[nodes[index]].Name));
            layout.Add(pod, placed[^1].Node);
            set.Add(nodes[index]);
            stuck.Clear();
            refusedInARow = 0;
        }

        var refusal = waiting.TryPeek(out var left)
            ? Blame(left.Pod, left.Demand, nodes, set, $"{placed.Count} of the set's {pods.Length} pods fit")
            : null;
        placed.ForEach(each => layout.Remove(each.Pod, each.Node));
        return refusal;
    }

    private bool Fits(Pod pod, int node)
    {
        checksLeft--;
        return layout.Probe(pod).Check(node) is null;
    }

    /// <summary>Where a node has room and something else refuses, that is the more telling reason.</summary>
    private Refusal Blame(Pod pod, Demand demand, int[] nodes, SetFilter set, string counts)
    {
        var refusals = nodes
            .Where(node => demand.Slots[node] > 0)
            .Select(node => set.Check(node) ?? layout.Probe(pod).Check(node)!)
            .ToList();
        var cause = Demand.Commonest(
            refusals.Where(refusal => refusal.Constraint is not (Constraint.InsufficientResources or Constraint.AntiCollocation))
        )
            ?? Demand.Commonest(refusals)
            ?? new(Constraint.Collocation, "no node there takes it", LacksRoom: true);
        return cause with
        {
            Message = $"{Demand.Subject(demand.Component)} does not fit {Needs(cause.Constraint)}; {counts}, then {cause.Message}",
        };
    }
}
