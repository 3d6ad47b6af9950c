using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>One bid as the solver's service, with the members behind each of its items.</summary>
internal sealed class BidEncoding
{
    private readonly NodeTable nodes;
    private readonly List<Member[]> itemMembers;

    public BidEncoding(ProblemBuilder builder, BidModel model)
    {
        nodes = builder.Nodes;
        var (bid, constraints) = (model.Bid, SetConstraints.Of(builder, model));

        // Pods of different shapes, such as a StatefulSet's, are one item if the solver could not tell them apart.
        itemMembers =
        [
            .. model.Members.GroupBy(
                member =>
                    (
                        member.Shape.Size,
                        member.Shape.Allowed,
                        member.Shape.Preferences,
                        member.Shape.Tags,
                        member.Value,
                        member.Pinned,
                        bid.Drops.Count > 0 ? member.Pod.Labels : null
                    ),
                (_, members) => members.ToArray()
            ),
        ];
        Service = new()
        {
            Name = bid.Name,
            Group = bid.Group,
            Items = [.. itemMembers.Select((members, index) => ItemOf(members, index, constraints, bid.Drops))],
            MaxPerHost = model.MaxPerHost,
            CollocateBy = constraints.CollocateBy,
            Penalty = bid.Penalty,
            Required = bid.Required,
            MigrationCost = bid.MigrationCost,
        };
    }

    public Service Service { get; }

    /// <summary>Members keep their nodes where they can; those that move take the nearest of the rest.</summary>
    public IReadOnlyList<PodPlacement> Award(
        IReadOnlyDictionary<string, IReadOnlyList<string>> placement,
        IReadOnlyList<MigrationDistance> distances
    )
    {
        List<PodPlacement> award = [];
        foreach (var (members, item) in itemMembers.Zip(Service.Items))
        {
            var (left, hosts) = (
                members.OrderBy(member => member.Home is null).ToList(),
                placement.GetValueOrDefault(item.Name, []).ToList()
            );
            Pair((home, host) => home.Name == host);
            foreach (var key in distances.Select(level => level.TopologyKey))
            {
                Pair((home, host) => home.Labels[key] is { } domain && domain == nodes[nodes.IndexOf(host)!.Value].Labels[key]);
            }

            award.AddRange(left.Zip(hosts, (member, host) => new PodPlacement(member.Pod, host)));

            void Pair(Func<Node, string, bool> suits)
            {
                List<Member> unpaired = [];
                foreach (var member in left)
                {
                    var index = member.Home is { } home ? hosts.FindIndex(host => suits(nodes[home], host)) : -1;
                    if (index < 0)
                    {
                        unpaired.Add(member);
                        continue;
                    }

                    award.Add(new(member.Pod, hosts[index]));
                    hosts.RemoveAt(index);
                }

                left = unpaired;
            }
        }

        return award;
    }

    private Item ItemOf(Member[] members, int index, SetConstraints constraints, IReadOnlyList<Pod> drops)
    {
        var (pod, shape, value, pinned, _) = members[0];
        var allowed = pinned ? nodes.None : shape.Allowed.Within(constraints.Allowed);
        return new()
        {
            Name = $"{index}-{pod.Name}",
            Size = shape.Size,
            Value = value,
            Count = members.Length - drops.Count(dropped => members.Any(member => member.Pod.Uid == dropped.Uid)),
            Pinned = pinned,
            AllowedHosts = allowed.Count == nodes.Count ? null : allowed,
            HostPreferences = shape.Preferences,
            RunningOn = [.. members.Where(member => member.Home is not null).Select(member => member.Pod.NodeName!)],
            Tags = constraints.Tag is null ? shape.Tags : [.. shape.Tags, constraints.Tag],
        };
    }
}
