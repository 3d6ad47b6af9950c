namespace Espp.Solver.Compilation;

internal sealed class CompiledRule
{
    public CompiledRule(int index, Rule source, Topology topology)
    {
        (Index, Source, DomainOf) = (index, source, topology.DomainOf);
        foreach (var (name, count) in source.Existing.OrderBy(entry => entry.Key, StringComparer.Ordinal))
        {
            ExistingTotal += count;
            if (topology.Domains.TryGetValue(name, out var domain))
            {
                Existing[domain] = count;
            }
            else
            {
                SmallestElsewhere = Math.Min(SmallestElsewhere, count);
            }
        }

        if (source is SpreadRule spread && source.Existing.Count < spread.MinDomains)
        {
            SmallestElsewhere = 0;
        }

        Topology = topology;
    }

    public int Index { get; }

    public Rule Source { get; }

    public Topology Topology { get; }

    public int[] DomainOf { get; }

    public required Tally Judged { get; init; }

    public required Tally Counted { get; init; }

    /// <summary>Null if no item is both.</summary>
    public Tally? JudgedAndCounted { get; set; }

    /// <summary>By domain that has hosts: the counted instances outside the problem.</summary>
    public Dictionary<int, int> Existing { get; } = [];

    public long ExistingTotal { get; }

    /// <summary>A cap on a spread rule's smallest count, from domains that no placement can fill.</summary>
    public int SmallestElsewhere { get; } = int.MaxValue;
}

/// <summary>A count, by domain, of the instances with certain tags.</summary>
internal sealed class Tally(int index, int[] domainOf, bool arrivalsOnly)
{
    public int Index { get; } = index;

    public int[] DomainOf { get; } = domainOf;

    public bool ArrivalsOnly { get; } = arrivalsOnly;
}
