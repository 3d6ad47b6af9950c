using Espp.Placement.Cluster;
using Espp.Placement.Devices;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Bidding;

/// <summary>A problem in the making.</summary>
internal sealed class ProblemBuilder
{
    private readonly Dictionary<
        (string, Labels, PodConstraints, Resources, ValueList<string>?, DeviceNeed?, ClaimFault?, Subgroup?),
        PodShape
    > shapes = [];

    public ProblemBuilder(ClusterState state, IReadOnlyList<Bid> bids)
    {
        Nodes = state.Nodes;
        List<(Pod, int)> running = [];
        HashSet<string> shared = [];
        foreach (var bid in bids)
        {
            var model = new BidModel(bid);
            Models.Add(model);
            foreach (var (pod, value, pinned) in bid.Members)
            {
                var home = Nodes.IndexOf(pod.NodeName);
                var member = new Member(pod, ShapeOf(pod, state), value, pinned && home is not null, home);
                Enter(model, member, isNew: bid.Group is null || !shared.Contains(pod.Uid));
                if (bid.Group is not null)
                {
                    shared.Add(pod.Uid);
                }

                if (home is { } node)
                {
                    running.Add((pod, node));
                }
            }

            model.MaxPerHost = SetConstraints.MaxPerHost(Nodes, model);
        }

        Shapes = [.. shapes.Values];
        Fixed = running.Count == 0 ? state : state.Without(running);
        Rules = new(Nodes);
        Capacity = new(this);
    }

    public NodeTable Nodes { get; }

    /// <summary>The state without the members.</summary>
    public ClusterState Fixed { get; }

    public List<BidModel> Models { get; } = [];

    public PodShape[] Shapes { get; }

    public RuleBuilder Rules { get; }

    public NodeCapacity Capacity { get; }

    private ulong[] Signatures => field ??= Array.ConvertAll(Shapes, shape => Signature.Of(shape.Sample));

    public List<PodShape> Matching(PodQuery query) =>
        [
            .. Signature
                .Covering(Signatures, query.Bits())
                .Select(index => Shapes[index])
                .Where(shape => query.Matches(shape.Sample, Fixed.Snapshot)),
        ];

    /// <summary>For each value that some shapes have, those shapes.</summary>
    public IEnumerable<(T Key, List<PodShape> Shapes)> By<T>(Func<PodShape, IReadOnlyCollection<T>> values) =>
        Shapes
            .Where(shape => values(shape).Count > 0)
            .SelectMany(shape => values(shape).Distinct(), (shape, value) => (shape, value))
            .GroupBy(pair => pair.value, pair => pair.shape, (value, group) => (value, group.ToList()));

    private static void Enter(BidModel model, Member member, bool isNew)
    {
        var shape = member.Shape;
        model.Members.Add(member);
        shape.CanArrive |= !member.Pinned;
        shape.Waiting += isNew && member.Home is null ? 1 : 0;
        if (isNew && member.Home is { } node)
        {
            shape.Homes.Add(node);
        }

        if (shape.Models.LastOrDefault() != model)
        {
            shape.Models.Add(model);
        }
    }

    private PodShape ShapeOf(Pod pod, ClusterState state)
    {
        var key = (
            pod.Namespace,
            pod.Labels,
            pod.Constraints,
            pod.Requests,
            PodChecks.OfferFor(pod, state.Snapshot),
            DeviceNeed.Of(pod),
            pod.Devices?.Fault,
            state.Snapshot.RequiredSubgroupOf(pod)
        );
        return shapes.TryGetValue(key, out var shape) ? shape : shapes[key] = new(pod, Nodes.All);
    }
}
