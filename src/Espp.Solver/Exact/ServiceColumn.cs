using Espp.Solver.Compilation;

namespace Espp.Solver.Exact;

/// <summary>One whole assignment of a service to hosts.</summary>
internal sealed class ServiceColumn
{
    public ServiceColumn(CompiledProblem problem, CompiledService service, int[] hosts)
    {
        Sort(service, hosts);
        (Service, Hosts) = (service, hosts);
        foreach (var item in service.Items)
        {
            var own = hosts[(item.First - service.First)..][..item.Count];
            var moves = item.Stayers;
            foreach (var (host, count) in own.CountBy(host => host))
            {
                Cells.Add((item, host, count));
                Value += count * item.ValueOn(host);
                moves -= Math.Min(count, item.RunningOn(host));
            }

            Value -= moves == 0 ? 0 : item.MoveCost * (problem.Distances?.OfMoves(item, own) ?? moves);
        }
    }

    public CompiledService Service { get; }

    /// <summary>By instance of the service.</summary>
    public int[] Hosts { get; }

    public List<(CompiledItem Item, int Host, int Count)> Cells { get; } = [];

    /// <summary>Net of moves.</summary>
    public double Value { get; }

    /// <summary>Sorts each item's hosts in place, so that equal assignments are equal arrays.</summary>
    public static void Sort(CompiledService service, int[] hosts)
    {
        foreach (var item in service.Items)
        {
            hosts.AsSpan(item.First - service.First, item.Count).Sort();
        }
    }
}
