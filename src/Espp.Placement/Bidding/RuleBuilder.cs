using Espp.Placement.Filters;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>The problem's rules, and the tags and host labels by which they refer to pods and domains.</summary>
internal sealed class RuleBuilder(NodeTable nodes)
{
    private readonly Dictionary<Topology, string> madeUpLabels = [];
    private readonly Dictionary<Topology, Dictionary<string, int>> emptyDomains = [];
    private int tags;

    public List<Rule> All { get; } = [];

    public static Dictionary<string, int> Occupied(DomainCounts counts) =>
        counts.ByDomain.ToDictionary(count => counts.Topology.Names[count.Key], count => count.Value);

    /// <summary>With a 0 for each domain that holds no pod.</summary>
    public Dictionary<string, int> EveryDomain(DomainCounts counts)
    {
        return counts.ByDomain.Count > 0
            ? Counts()
            : emptyDomains.GetValueOrDefault(counts.Topology) ?? (emptyDomains[counts.Topology] = Counts());

        Dictionary<string, int> Counts() =>
            counts.Topology.Names.Index().ToDictionary(domain => domain.Item, domain => counts.ByDomain.GetValueOrDefault(domain.Index));
    }

    /// <summary>Gives the shapes a new tag.</summary>
    public string Tag(string purpose, IEnumerable<PodShape> shapes)
    {
        var tag = $"{purpose}-{++tags}";
        foreach (var shape in shapes)
        {
            shape.Tags = [.. shape.Tags, tag];
        }

        return tag;
    }

    /// <summary>The host label for a topology, made up where no node label gives it.</summary>
    public string KeyOf(Topology topology) =>
        topology.Label
        ?? madeUpLabels.GetValueOrDefault(topology)
        ?? (madeUpLabels[topology] = $"espp.dev/domain-{madeUpLabels.Count + 1}");

    public IReadOnlyDictionary<string, string> LabelsOf(int node) => madeUpLabels.Count == 0 ? nodes[node].Labels : WithMadeUp(node);

    /// <summary>No pod of <paramref name="some"/> comes to share a domain with one of <paramref name="others"/>.</summary>
    public void KeepApart(string purpose, List<PodShape> some, List<PodShape> others, Topology topology)
    {
        var all = some.Union(others).ToList();
        if (
            others.Count == 0
            || all is [{ Pods: 1 }]
            || !all.Exists(shape => shape.CanArrive)
            || (topology.IsPerNode && AreApartAnyway(all))
        )
        {
            return;
        }

        var (key, tag) = (KeyOf(topology), Tag(purpose, some));
        if (all.Count == some.Count && all.Count == others.Count)
        {
            All.Add(new ApartRule { TopologyKey = key, Tag = tag });
            return;
        }

        var otherTag = Tag(purpose, others);
        All.Add(
            new ApartRule
            {
                TopologyKey = key,
                Tag = tag,
                CountedTag = otherTag,
            }
        );
        All.Add(
            new ApartRule
            {
                TopologyKey = key,
                Tag = otherTag,
                CountedTag = tag,
            }
        );
    }

    /// <summary>They all belong to one set, which puts one pod on a node.</summary>
    private static bool AreApartAnyway(List<PodShape> shapes)
    {
        var first = shapes[0].Models[0];
        return shapes
            .SelectMany(shape => shape.Models)
            .All(model => model.MaxPerHost == 1 && (model == first || (model.Bid.Group is { } group && group == first.Bid.Group)));
    }

    private Dictionary<string, string> WithMadeUp(int node)
    {
        var labels = nodes[node].Labels.ToDictionary();
        foreach (var (topology, key) in madeUpLabels)
        {
            labels.Remove(key);
            if (topology.NameAt(node) is { } domain)
            {
                labels[key] = domain;
            }
        }

        return labels;
    }
}
