namespace Espp.Placement.Filters;

/// <summary>How many pods of some kind stand in each domain.</summary>
internal sealed class DomainCounts(Topology topology)
{
    private readonly Dictionary<int, int> counts = [];
    private int? smallest;

    public Topology Topology => topology;

    /// <summary>By domain; only those that hold a pod.</summary>
    public IReadOnlyDictionary<int, int> ByDomain => counts;

    public IEnumerable<int> OccupiedNodes => counts.Keys.SelectMany(topology.NodesOf);

    public int Smallest => smallest ??= counts.Count == 0 || counts.Count < topology.Names.Count ? 0 : counts.Values.Min();

    /// <summary>The count in a node's domain.</summary>
    public int At(int node) => counts.GetValueOrDefault(topology.DomainOf(node));

    public void Add(int node, int change)
    {
        var domain = topology.DomainOf(node);
        if (domain == Topology.Outside)
        {
            return;
        }

        counts[domain] = At(node) + change;
        if (counts[domain] == 0)
        {
            counts.Remove(domain);
        }

        smallest = null;
    }
}
