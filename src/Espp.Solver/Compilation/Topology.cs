using Espp.Solver.Common;

namespace Espp.Solver.Compilation;

/// <summary>The hosts, divided into domains by the value of one label.</summary>
internal sealed class Topology
{
    public const int None = -1;

    private int[][]? hostsByDomain;

    public Topology(IReadOnlyList<Host> hosts, string key)
    {
        DomainOf = new int[hosts.Count];
        for (var host = 0; host < hosts.Count; host++)
        {
            DomainOf[host] = hosts[host].Labels.TryGetValue(key, out var value) && value is not null ? Domains.NumberOf(value) : None;
        }
    }

    public int[] DomainOf { get; }

    public Dictionary<string, int> Domains { get; } = [];

    public int[][] HostsByDomain =>
        hostsByDomain ??= [
            .. Enumerable
                .Range(0, DomainOf.Length)
                .Where(host => DomainOf[host] != None)
                .GroupBy(host => DomainOf[host], (_, hosts) => hosts.ToArray()),
        ];

    /// <summary>The hosts in this host's domain, which it must have.</summary>
    public int[] HostsBeside(int host) => HostsByDomain[DomainOf[host]];
}
