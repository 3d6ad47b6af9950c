using Espp.Placement.Objects;

namespace Espp.Placement.Bidding;

/// <summary>What each node offers of the resources that some member takes, after the fixed pods.</summary>
internal sealed class NodeCapacity(ProblemBuilder builder)
{
    public const long Unlimited = int.MaxValue;

    private readonly Dictionary<string, long[]> room = builder
        .Shapes.Select(shape => shape.Size)
        .Distinct()
        .SelectMany(size => size.Keys)
        .Distinct()
        .ToDictionary(resource => resource, resource => builder.Fixed.Room(resource).ToArray());

    public void AddPseudoResource(string resource, long[] roomByNode, IEnumerable<(PodShape Shape, long Amount)> takers)
    {
        room[resource] = roomByNode;
        foreach (var (shape, amount) in takers)
        {
            shape.Size += new Resources([new(resource, amount)]);
        }
    }

    /// <summary>
    /// Where the running members take more than there is, the capacity is raised so that they can stay.
    /// The added room is not real, so no newcomer that needs the resource is let in there.
    /// </summary>
    public void CloseOvercommitted()
    {
        var running = Array.FindAll(builder.Shapes, shape => shape.Homes.Count > 0);
        foreach (var (resource, byNode) in running.Length > 0 ? room : [])
        {
            var used = new long[byNode.Length];
            foreach (var shape in running)
            {
                var size = shape.Size[resource];
                shape.Homes.ForEach(node => used[node] += builder.Nodes[node].SizeOf(resource, size));
            }

            var sound = builder.Nodes.All.Where(node => used[node] <= Math.Max(0, byNode[node]));
            foreach (var shape in sound.Count < byNode.Length ? builder.Shapes.Where(shape => shape.Size[resource] > 0) : [])
            {
                shape.Allowed = shape.Allowed.Within(sound);
            }

            for (var node = 0; node < byNode.Length; node++)
            {
                byNode[node] = Math.Max(byNode[node], used[node]);
            }
        }
    }

    public Dictionary<string, long> CapacityOf(int node)
    {
        var capacity = new Dictionary<string, long>(room.Count);
        foreach (var (resource, byNode) in room)
        {
            capacity[resource] = Math.Max(0, byNode[node]);
        }

        return capacity;
    }
}
