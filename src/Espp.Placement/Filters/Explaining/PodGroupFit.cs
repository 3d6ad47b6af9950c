using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Filters.Explaining;

/// <summary>Like pods of one component, and how many of them each node takes.</summary>
internal sealed class PodGroupFit(ClusterState state, string component, IReadOnlyList<Pod> pods, SetRules rules, SetFilter set)
{
    private readonly Pod sample = pods[0];
    private readonly string? subgroupKey = state.FilterFor(pods[0]).Subgroup?.Collocation.RequiredKey;

    public string Component => component;

    public IReadOnlyList<Pod> Pods => pods;

    /// <summary>By node. Set by <see cref="Shortfall"/>.</summary>
    public int[] Slots { get; private set; } = [];

    public static string Subject(string component) => component.Length == 0 ? "the pod" : $"component {component}";

    /// <summary>Narrows the nodes a kind of constraint at a time, and blames the first kind that leaves too few.</summary>
    /// <param name="dependsOnPeers">The set's other pods may yet satisfy its affinity or spread.</param>
    public FilterFailure? Shortfall(bool dependsOnPeers)
    {
        var wishes = sample.Constraints.Nodes;
        var accepting = state.Nodes.Accepting(wishes);
        Slots = Unlimited(accepting);
        if (Capacity(Slots) < pods.Count)
        {
            return Short(
                Unlimited(state.Nodes.All),
                (subgroupKey ?? rules.CollocateBy) is null ? Constraint.AntiCollocation : Constraint.Collocation,
                "",
                onlyWithNodes: true
            )
                ?? Short(
                    Passing(node => NodeFilter.CheckKind(wishes, node)),
                    Constraint.NodeAffinity,
                    " matching its node selector and affinity",
                    onlyWithNodes: true
                )
                ?? Short(
                    Passing(node => NodeFilter.CheckKind(wishes, node) ?? NodeFilter.CheckState(wishes, node)),
                    Constraint.NodeUnavailable,
                    " ready and not cordoned"
                )
                ?? Short(Slots, Constraint.Taint, " with no taint that it does not tolerate");
        }

        foreach (var resource in sample.Requests.Keys)
        {
            Limit(Slots, resource);
        }

        var shortfall = Capacity(Slots) < pods.Count ? ShortOfResources(accepting) : ShortBecauseOfOtherPods(dependsOnPeers);

        // A trial must not start the component in a domain that cannot hold it.
        foreach (
            var node in (subgroupKey is null ? [] : Scopes())
                .Where(nodes => Capacity(Slots, nodes) < pods.Count)
                .SelectMany(nodes => nodes)
                .ToList()
        )
        {
            Slots[node] = 0;
        }

        return shortfall;
    }

    private int[] Passing(Func<Node, FilterFailure?> check) => Unlimited(state.Nodes.All.Where(node => check(state.Nodes[node]) is null));

    private int[] Unlimited(NodeSet nodes)
    {
        var slots = new int[state.Nodes.Count];
        for (var node = 0; node < slots.Length; node++)
        {
            slots[node] = nodes.Contains(node) ? pods.Count : 0;
        }

        return slots;
    }

    private int[] Limit(int[] slots, string resource)
    {
        var (room, request) = (state.Room(resource), sample.Requests[resource]);
        for (var node = 0; node < slots.Length && request > 0; node++)
        {
            if (slots[node] > 0)
            {
                slots[node] =
                    room[node] < request ? 0 : (int)Math.Min(slots[node], room[node] / state.Nodes[node].SizeOf(resource, request));
            }
        }

        return slots;
    }

    /// <summary>Names the resources that are short by themselves, or all of them where only the combination is.</summary>
    private FilterFailure? ShortOfResources(NodeSet accepting)
    {
        var lacking = sample.Requests.Keys.Where(resource => Capacity(Limit(Unlimited(accepting), resource)) < pods.Count).ToList();
        var named = lacking.Count > 0 ? lacking : sample.Requests.Keys.Where(resource => resource != Resources.Pods);
        var amounts = named.Select(resource =>
            resource == Resources.Pods ? "a pod slot" : $"{Quantity.Format(resource, sample.Requests[resource])} {resource}"
        );
        return Short(Slots, Constraint.InsufficientResources, $" with {string.Join(" and ", amounts)} free");
    }

    private FilterFailure? ShortBecauseOfOtherPods(bool dependsOnPeers)
    {
        var filter = state.FilterFor(sample);
        List<FilterFailure> failures = [];
        for (var node = 0; node < Slots.Length && !filter.IsPlain; node++)
        {
            if (
                Slots[node] > 0
                && filter.CheckOtherPods(node) is { } failure
                && !(dependsOnPeers && failure.Constraint is Constraint.PodAffinity or Constraint.TopologySpread)
            )
            {
                failures.Add(failure);
                Slots[node] = 0;
            }
            else if (Slots[node] > 1 && filter.Devices?.Vacancies(node, Slots[node]) is { } vacancies && vacancies < Slots[node])
            {
                failures.Add(DeviceFilter.NoDevices);
                Slots[node] = vacancies;
            }
        }

        return
            Commonest(failures) is { } commonest
            && Short(Slots, commonest.Constraint, $" with room and {Needs(commonest)}") is { } shortfall
            ? shortfall with
            {
                Why = shortfall.Why.WithDetail($"elsewhere {commonest.Message}"),
                LacksRoom = commonest.LacksRoom,
            }
            : null;
    }

    public static FilterFailure? Commonest(IEnumerable<FilterFailure> failures) =>
        failures
            .CountBy(failure => failure)
            .OrderByDescending(count => count.Value)
            .ThenBy(count => count.Key.Message, StringComparer.Ordinal)
            .FirstOrDefault()
            .Key;

    private static string Needs(FilterFailure failure) =>
        failure.Constraint switch
        {
            Constraint.HostPort => "its host ports free",
            Constraint.PodAntiAffinity => "no conflict of pod anti-affinity",
            Constraint.NeedsKubeScheduler => "the consent of kube-scheduler",
            Constraint.VolumeLimit => "attachments to spare",
            Constraint.InsufficientDevices => "devices for its claims",
            Constraint.Collocation => "the rest of its component nearby",
            _ => "access to its volumes",
        };

    /// <param name="onlyWithNodes">In a cluster with no nodes at all, that is the reason, and no rule is.</param>
    private FilterFailure? Short(int[] slots, string constraint, string quality, bool onlyWithNodes = false)
    {
        var capacity = Capacity(slots);
        if (capacity >= pods.Count || (onlyWithNodes && slots.Length == 0))
        {
            return null;
        }

        var together = (subgroupKey ?? rules.CollocateBy) is { } key ? $" in one {key}" : "";
        var have = capacity switch
        {
            0 => "none has it",
            1 => "1 has it",
            _ => $"{capacity} have it",
        };
        var room = $"there is room for {capacity}";
        var (need, found) = (pods.Count, rules.MaxPerDomain, rules.SpreadBy) switch
        {
            (1, _, _) when set.Apart is not { ByDomain.Count: > 0 } && quality.Length > 0 => ($"a node{quality}", have),
            (1, 1, Node.HostnameLabel) => ($"one more distinct node{quality}", have),
            (_, 1, Node.HostnameLabel) => ($"{pods.Count} distinct nodes{quality}", quality.Length > 0 ? have : room),
            (_, 0, _) => ($"room for {pods.Count} pods on nodes{quality}", room),
            _ => (
                $"room for {pods.Count} {(pods.Count == 1 ? "pod" : "pods")}, at most {rules.MaxPerDomain} per {rules.SpreadBy}, on nodes{quality}",
                room
            ),
        };
        return new(constraint, new($"{Subject(component)} needs {need}{together}", found), LacksRoom: true);
    }

    /// <summary>The groups of nodes within one of which these pods must stand.</summary>
    private IEnumerable<IEnumerable<int>> Scopes()
    {
        var (ofSet, topology) = (JointShortfall.Scopes(state, set), subgroupKey is null ? null : state.Nodes.ByDomain(subgroupKey));
        return topology is null
            ? ofSet
            : ofSet.SelectMany(nodes => nodes.GroupBy(topology.DomainOf)).Where(domain => domain.Key != Topology.Outside);
    }

    private int Capacity(int[] slots) => Scopes().Select(nodes => Capacity(slots, nodes)).DefaultIfEmpty().Max();

    /// <summary>How many of the pods the nodes take under the set's rules.</summary>
    private int Capacity(int[] slots, IEnumerable<int> nodes)
    {
        var used = set.Apart is { Topology.IsPerNode: false } ? new DomainCounts(set.Apart.Topology) : null;
        var total = 0;
        foreach (var node in nodes)
        {
            var taken = slots[node] == 0 ? 0 : Math.Min(slots[node], set.Vacancies(node) - (used?.At(node) ?? 0));
            if (taken <= 0)
            {
                continue;
            }

            used?.Add(node, taken);
            total += taken;
            if (total >= pods.Count)
            {
                break;
            }
        }

        return total;
    }
}
