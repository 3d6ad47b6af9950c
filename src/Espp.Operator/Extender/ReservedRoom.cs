using Espp.Operator.Runtime;
using Espp.Placement.Cluster;
using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Operator.Extender;

/// <summary>Keeps other pods out of what plans have reserved, and of late pods' room. It refuses for no other reason: the rest is kube-scheduler's business.</summary>
internal sealed class ReservedRoom
{
    private const string Reserved = "espp has reserved this room for a service";

    private readonly HashSet<string> nodes = [];
    private readonly ClusterState? current;
    private readonly ClusterState? planned;

    public ReservedRoom(CycleView view, ClusterSnapshot cluster)
    {
        var reserved = view.Context.Reservations(cluster).Select(room => new PodPlacement(room.Pod, room.Node));
        foreach (var reservation in reserved.Concat(view.Context.LateRooms.Select(room => new PodPlacement(room.Pod, room.Node))))
        {
            (current, planned) = (current ?? new(cluster), planned ?? new(cluster));
            planned.Add(reservation.Pod, reservation.Node);
            nodes.Add(reservation.Node);
        }
    }

    /// <returns>By refused node, why.</returns>
    public Dictionary<string, string> Refusals(Pod pod, IEnumerable<string> offered) =>
        planned is null ? [] : offered.Distinct().Where(node => !Admits(planned, pod, node)).ToDictionary(node => node, _ => Reserved);

    public bool AdmitsInPlaceOf(Pod pod, string node, List<Pod> victims) =>
        planned?.Nodes.IndexOf(node) is not { } index || Admits(planned.Without(victims.Select(victim => (victim, index))), pod, node);

    private bool Admits(ClusterState state, Pod pod, string node)
    {
        if (state.Nodes.IndexOf(node) is not { } index)
        {
            return true;
        }

        var filter = state.FilterFor(pod);
        var takesRoom =
            nodes.Contains(node) && (filter.CheckRoom(index) ?? filter.CheckPorts(index) ?? filter.Volumes.Check(index)) is not null;

        // Anti-affinity reaches across a whole domain.
        return !takesRoom
            && (
                filter.Neighbours.CheckAntiAffinity(index) is null
                || current!.FilterFor(pod).Neighbours.CheckAntiAffinity(index) is not null
            );
    }
}
