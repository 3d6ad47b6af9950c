using Espp.Solver.Compilation;

namespace Espp.Solver.Packings;

/// <summary>A placement, frozen: the host of each instance, and whether each service is chosen.</summary>
internal sealed record FrozenPacking(int[] HostOf, bool[] Chosen, Score Score)
{
    public int[] HostsOf(CompiledService service) => HostOf[service.First..(service.First + service.Count)];
}
