using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Filters.Explaining;

/// <summary>For sets whose pods affect each other: first fit, largest first, and then in shuffled orders while the budget lasts.</summary>
internal sealed class TrialPlacement(ClusterState state, SetRules rules, IReadOnlyList<string> fixedPodNodes)
{
    private const int MostAttempts = 64;

    private int checksLeft = 20_000;

    public static FilterFailure? Run(ClusterState state, List<PodGroupFit> fits, SetRules rules, IReadOnlyList<string> fixedPodNodes)
    {
        var trial = new TrialPlacement(state.Fork(), rules, fixedPodNodes);
        var pods = fits
            .OrderByDescending(group => group.Pods[0].Requests.Sum(request => request.Value / Resources.PricingUnit(request.Key)))
            .SelectMany(group => group.Pods.Select(pod => (pod, group)))
            .ToArray();
        var scopes = JointShortfall
            .Scopes(state, new(state.Nodes, rules, fixedPodNodes))
            .Select(nodes => nodes.Where(node => fits.Exists(group => group.Slots[node] > 0)).ToArray())
            .Where(nodes => nodes.Length > 0)
            .ToList();
        var random = new Random(1);
        FilterFailure? first = null;
        for (var attempt = 0; attempt < MostAttempts && trial.checksLeft > 0; attempt++)
        {
            foreach (var nodes in scopes)
            {
                if (trial.Place(pods, nodes) is not { } failure)
                {
                    return null;
                }

                first ??= failure;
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
            Constraint.InsufficientDevices => "for lack of devices for its claims",
            Constraint.HostPort => "because of its host ports",
            Constraint.PodAffinity => "because of its pod affinity",
            Constraint.PodAntiAffinity => "because of pod anti-affinity",
            Constraint.TopologySpread => "because of its topology spread",
            Constraint.AntiCollocation or Constraint.Collocation => "because of the set's placement rules",
            _ => "because of its volumes",
        };

    /// <summary>Leaves the state as it found it.</summary>
    private FilterFailure? Place((Pod Pod, PodGroupFit Group)[] pods, int[] nodes)
    {
        var set = new SetFilter(state.Nodes, rules, fixedPodNodes);
        var waiting = new Queue<(Pod Pod, PodGroupFit Group)>(pods);
        List<PodPlacement> placed = [];
        HashSet<PodGroupFit> stuck = [];
        for (var refusedInARow = 0; refusedInARow < waiting.Count;)
        {
            var (pod, group) = waiting.Dequeue();
            var index = stuck.Contains(group)
                ? -1
                : Array.FindIndex(nodes, node => group.Slots[node] > 0 && set.Vacancies(node) > 0 && Fits(pod, node));
            if (index < 0)
            {
                waiting.Enqueue((pod, group));
                stuck.Add(group);
                refusedInARow++;
                continue;
            }

            placed.Add(new(pod, state.Nodes[nodes[index]].Name));
            state.Add(pod, placed[^1].Node);
            set.Add(nodes[index]);
            stuck.Clear();
            refusedInARow = 0;
        }

        var failure = waiting.TryPeek(out var left)
            ? Blame(left.Pod, left.Group, nodes, set, $"{placed.Count} of the set's {pods.Length} pods fit")
            : null;
        placed.ForEach(each => state.Remove(each.Pod, each.Node));
        return failure;
    }

    private bool Fits(Pod pod, int node)
    {
        checksLeft--;
        return state.FilterFor(pod).Check(node) is null;
    }

    /// <summary>Where a node has room and something else refuses, that is the more telling reason.</summary>
    private FilterFailure Blame(Pod pod, PodGroupFit group, int[] nodes, SetFilter set, string counts)
    {
        var failures = nodes
            .Where(node => group.Slots[node] > 0)
            .Select(node => set.Check(node) ?? state.FilterFor(pod).Check(node)!)
            .ToList();
        var cause = PodGroupFit.Commonest(
            failures.Where(failure => failure.Constraint is not (Constraint.InsufficientResources or Constraint.AntiCollocation))
        )
            ?? PodGroupFit.Commonest(failures)
            ?? new(Constraint.Collocation, "no node there takes it", LacksRoom: true);
        return cause with
        {
            Why = new($"{PodGroupFit.Subject(group.Component)} does not fit {Needs(cause.Constraint)}", $"{counts}, then {cause.Message}"),
        };
    }
}
