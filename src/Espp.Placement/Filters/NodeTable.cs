using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>The nodes, numbered in name order, and what follows from them alone. Snapshots share a table until a node changes.</summary>
internal sealed class NodeTable
{
    private const int MostRemembered = 2048;

    private static readonly ConditionalWeakTable<Node, NodeTable> ByFirstNode = [];

    private readonly Node[] nodes;
    private readonly Dictionary<string, int> indexes;
    private readonly ConcurrentDictionary<(Type, object), object> remembered = [];
    private int additions;

    private NodeTable(Node[] nodes)
    {
        this.nodes = nodes;
        indexes = nodes.Index().ToDictionary(node => node.Item.Name, node => node.Index);
        All = new(this, Enumerable.Range(0, nodes.Length));
        None = new(this, []);
    }

    public int Count => nodes.Length;

    public NodeSet All { get; }

    public NodeSet None { get; }

    public Node this[int index] => nodes[index];

    public static NodeTable Of(NodeLoad[] loads)
    {
        var nodes = Array.ConvertAll(loads, load => load.Node);
        if (nodes is not [var first, ..])
        {
            return new(nodes);
        }

        if (
            !ByFirstNode.TryGetValue(first, out var table) || !table.nodes.AsSpan().SequenceEqual(nodes, ReferenceEqualityComparer.Instance)
        )
        {
            ByFirstNode.AddOrUpdate(first, table = new(nodes));
        }

        return table;
    }

    public int? IndexOf(string? name) => name is not null && indexes.TryGetValue(name, out var index) ? index : null;

    /// <summary>Computes a fact about the nodes once for each value of <paramref name="question"/>.</summary>
    public T Remember<T>(object question, Func<T> answer)
        where T : class
    {
        if (!remembered.TryGetValue((typeof(T), question), out var known))
        {
            if (Interlocked.Increment(ref additions) % MostRemembered == 0)
            {
                remembered.Clear();
            }

            known = remembered.GetOrAdd((typeof(T), question), answer());
        }

        return (T)known;
    }

    public NodeSet Where(object question, Func<Node, bool> test) => Remember(question, () => All.Where(node => test(nodes[node])));

    /// <summary>The nodes that pass <see cref="NodeFilter"/>.</summary>
    public NodeSet Accepting(NodeRules rules) => Where(rules, node => NodeFilter.Check(rules, node) is null);

    /// <summary>The domains of a label, as pod affinity and spread see them.</summary>
    public Topology ByLabel(string key) =>
        Remember((nameof(ByLabel), key), () =>
            new Topology(Array.ConvertAll(nodes, node => node.Labels[key]), key.Length > 0 ? key : null)
        );

    /// <summary>The domains of a key, as a set's rules see them.</summary>
    public Topology ByDomain(string key) => Remember((nameof(ByDomain), key), () => Divide(key, node => node.Domain(key)));

    /// <summary>The domains that a spread constraint counts: those of the nodes that have all the pod's spread keys and pass its policies.</summary>
    public Topology BySpread(TopologySpread spread, PodConstraints pod)
    {
        ValueList<string> keys = [.. pod.Spreads.Select(each => each.TopologyKey)];
        return Remember((spread.TopologyKey, keys, spread.HonorsAffinity, spread.HonorsTaints, pod.Nodes), () =>
            Divide(spread.TopologyKey, node => IsCounted(node) ? node.Labels[spread.TopologyKey] : null)
        );

        bool IsCounted(Node node) =>
            keys.All(node.Labels.ContainsKey)
            && (!spread.HonorsAffinity || (pod.Nodes.SelectorMatches(node) && pod.Nodes.AffinityMatches(node)))
            && (!spread.HonorsTaints || pod.Nodes.BlockingTaint(node) is null);
    }

    /// <summary>One domain that holds every node.</summary>
    public Topology Whole() => Remember(nameof(Whole), () => new Topology(Array.ConvertAll<Node, string?>(nodes, _ => "cluster")));

    /// <summary>A domain for each node.</summary>
    public Topology ByName() => Remember(nameof(ByName), () => Divide(Node.HostnameLabel, node => node.Name));

    /// <summary>The nodes that are in some domain.</summary>
    public NodeSet Covered(Topology topology) => Remember(topology, () => All.Without(topology.NodesOf(Topology.Outside)));

    /// <summary>Gives the label's own topology where the division is the same.</summary>
    private Topology Divide(string label, Converter<Node, string?> domainOf) =>
        Array.TrueForAll(nodes, node => domainOf(node) == node.Labels[label]) ? ByLabel(label) : new(Array.ConvertAll(nodes, domainOf));
}
