using Espp.Placement.Fit;
using Espp.Placement.Objects;

namespace Espp.Placement.Bidding;

/// <summary>A problem in the making.</summary>
internal sealed class ProblemDraft
{
    private readonly Dictionary<(string, Labels, PodConstraints, Resources, ValueList<string>?), PodShape> shapes = [];

    public ProblemDraft(Layout layout, IReadOnlyList<Bid> bids)
    {
        Nodes = layout.Nodes;
        List<(Pod, int)> running = [];
        HashSet<string> shared = [];
        foreach (var bid in bids)
        {
            var entry = new Entry(bid);
            Entries.Add(entry);
            foreach (var (pod, value, pinned) in bid.Members)
            {
                var home = Nodes.IndexOf(pod.NodeName);
                var member = new Member(pod, ShapeOf(pod, layout), value, pinned && home is not null, home);
                Enter(entry, member, isNew: bid.Group is null || shared.Add(pod.Uid));
                if (home is { } node)
                {
                    running.Add((pod, node));
                }
            }

            entry.MaxPerHost = SetTerms.MaxPerHost(Nodes, entry);
        }

        Shapes = [.. shapes.Values];
        Fixed = running.Count == 0 ? layout : layout.Without(running);
        Rules = new(Nodes);
        Supply = new(this);
    }

    public NodeTable Nodes { get; }

    /// <summary>The layout without the members.</summary>
    public Layout Fixed { get; }

    public List<Entry> Entries { get; } = [];

    public PodShape[] Shapes { get; }

    public RuleBook Rules { get; }

    public Supply Supply { get; }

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

    private static void Enter(Entry entry, Member member, bool isNew)
    {
        var shape = member.Shape;
        entry.Members.Add(member);
        shape.CanArrive |= !member.Pinned;
        shape.Waiting += isNew && member.Home is null ? 1 : 0;
        if (isNew && member.Home is { } node)
        {
            shape.Homes.Add(node);
        }

        if (shape.Entries.LastOrDefault() != entry)
        {
            shape.Entries.Add(entry);
        }
    }

    private PodShape ShapeOf(Pod pod, Layout layout)
    {
        var key = (pod.Namespace, pod.Labels, pod.Constraints, pod.Requests, PodChecks.OfferFor(pod, layout.Snapshot));
        return shapes.TryGetValue(key, out var shape) ? shape : shapes[key] = new(pod, Nodes.All);
    }
}
