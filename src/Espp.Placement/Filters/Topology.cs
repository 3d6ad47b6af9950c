namespace Espp.Placement.Filters;

/// <summary>A division of a <see cref="NodeTable"/>'s nodes into numbered domains. A node may be in none.</summary>
internal sealed class Topology
{
    public const int Outside = -1;

    private readonly int[] domains;

    /// <param name="values">For each node, the name of its domain.</param>
    public Topology(string?[] values, string? label = null)
    {
        Label = label;
        var numbers = new Dictionary<string, int>();
        foreach (var value in values.OfType<string>())
        {
            numbers.TryAdd(value, numbers.Count);
        }

        domains = Array.ConvertAll(values, value => value is null ? Outside : numbers[value]);
        Names = [.. numbers.Keys];
    }

    /// <summary>The node label whose values the domains are, if there is one.</summary>
    public string? Label { get; }

    public IReadOnlyList<string> Names { get; }

    /// <summary>Every node is a domain of its own.</summary>
    public bool IsPerNode => Names.Count == domains.Length;

    private ILookup<int, int> Members => field ??= Enumerable.Range(0, domains.Length).ToLookup(node => domains[node]);

    public int DomainOf(int node) => domains[node];

    public string? NameAt(int node) => domains[node] == Outside ? null : Names[domains[node]];

    public IEnumerable<int> NodesOf(int domain) => Members[domain];
}
