using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Scoring;

/// <summary>The free amounts of some resources on every node, in one array, since scoring reads them for each pod on each node.</summary>
internal sealed class FreeRoom
{
    private readonly double[] free;

    public FreeRoom(ClusterState state, IEnumerable<string> resources)
    {
        Names = [.. resources.Distinct().Order(StringComparer.Ordinal)];
        free = new double[state.Nodes.Count * Names.Length];
        foreach (var (resource, name) in Names.Index())
        {
            var room = state.Room(name);
            for (var node = 0; node < room.Length; node++)
            {
                free[(node * Names.Length) + resource] = room[node];
            }
        }
    }

    public string[] Names { get; }

    public ReadOnlySpan<double> this[int node] => free.AsSpan(node * Names.Length, Names.Length);

    public double[] VectorOf(Resources amounts) => Array.ConvertAll(Names, name => (double)amounts[name]);

    /// <summary>A quick first test. The filters have the last word.</summary>
    public bool Holds(double[] size, int node)
    {
        var room = this[node];
        for (var resource = 0; resource < size.Length; resource++)
        {
            if (size[resource] > 0 && size[resource] > room[resource])
            {
                return false;
            }
        }

        return true;
    }

    /// <param name="pods">1 for a pod that comes, and -1 for one that leaves.</param>
    public void Take(double[] size, int node, int pods)
    {
        for (var resource = 0; resource < size.Length; resource++)
        {
            free[(node * Names.Length) + resource] -= pods * size[resource];
        }
    }
}
