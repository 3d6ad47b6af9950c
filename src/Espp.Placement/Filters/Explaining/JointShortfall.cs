using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Filters.Explaining;

/// <summary>Whether components that each fit alone have enough domains between them: a bipartite matching of pods to the domains' vacancies.</summary>
internal sealed class JointShortfall
{
    private readonly List<int>[] domainsOf;
    private readonly Dictionary<int, (int Vacancies, List<int> Holders)> domains = [];

    private JointShortfall(List<PodGroupFit> fits, SetFilter set, IEnumerable<int> nodes)
    {
        var topology = set.Apart!.Topology;
        var open = nodes.Where(node => fits.Exists(group => group.Slots[node] > 0) && set.Vacancies(node) > 0).ToList();
        domainsOf = [.. fits.Select(group => open.Where(node => group.Slots[node] > 0).Select(topology.DomainOf).Distinct().ToList())];
        open.ForEach(node => domains[topology.DomainOf(node)] = (set.Vacancies(node), []));
    }

    /// <summary>With one pod to a domain, no two compete for a node, so a matching is a placement.</summary>
    public static bool IsExact(SetRules rules) => rules.MaxPerDomain == 1;

    /// <summary>The groups of nodes within one of which the whole set must stand.</summary>
    public static IEnumerable<IEnumerable<int>> Scopes(ClusterState state, SetFilter set) =>
        set.Together?.Topology is { } together
            ? Enumerable.Range(0, together.Names.Count).Select(together.NodesOf)
            : [Enumerable.Range(0, state.Nodes.Count)];

    public static FilterFailure? Find(ClusterState state, List<PodGroupFit> fits, SetRules rules, SetFilter set)
    {
        var needed = fits.Sum(group => group.Pods.Count);
        var most = set.Apart is null
            ? needed
            : Scopes(state, set).Select(nodes => new JointShortfall(fits, set, nodes).Match(fits)).DefaultIfEmpty().Max();
        if (most == needed)
        {
            return null;
        }

        var names = fits.Select(group => group.Component).Distinct().ToList();
        var who = names is [var only] ? $"{PodGroupFit.Subject(only)} needs" : $"components {string.Join(" and ", names)} together need";
        var what = rules is { MaxPerDomain: 1, SpreadBy: Node.HostnameLabel }
            ? $"{needed} distinct nodes with room"
            : $"room for {needed} pods, at most {rules.MaxPerDomain} per {rules.SpreadBy}";
        var where = rules.CollocateBy is null ? "" : $" in one {rules.CollocateBy}";
        return new(
            rules.CollocateBy is null ? Constraint.AntiCollocation : Constraint.Collocation,
            new($"{who} {what}{where}", $"there is room for {most}"),
            LacksRoom: true
        );
    }

    private int Match(List<PodGroupFit> fits)
    {
        var matched = 0;
        foreach (var (index, group) in fits.Index())
        {
            for (var left = group.Pods.Count; left > 0; left--)
            {
                if (!Augment(index, [index]))
                {
                    break;
                }

                matched++;
            }
        }

        return matched;
    }

    /// <summary>Finds a vacancy for one more pod of a demand, if need be by shifting a pod of another.</summary>
    private bool Augment(int demand, HashSet<int> visited)
    {
        foreach (var (vacancies, holders) in domainsOf[demand].Select(domain => domains[domain]))
        {
            if (holders.Count < vacancies)
            {
                holders.Add(demand);
                return true;
            }
        }

        foreach (var (_, holders) in domainsOf[demand].Select(domain => domains[domain]))
        {
            for (var place = 0; place < holders.Count; place++)
            {
                // The place is taken first, so that the search below cannot hand it out again.
                var holder = holders[place];
                holders[place] = demand;
                var isUnvisited = visited.Add(holder);
                if (isUnvisited && Augment(holder, visited))
                {
                    return true;
                }

                holders[place] = holder;
            }
        }

        return false;
    }
}
