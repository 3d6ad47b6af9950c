using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>What members' volumes compete for: a node's attachments, the volumes that exist, and the one node that a shared claim will get.</summary>
internal static class VolumeCapacity
{
    public static void Apply(ProblemBuilder builder)
    {
        var storage = builder.Fixed.Storage;
        foreach (
            var (driver, shapes) in builder.By(shape =>
                storage.VolumesOf(shape.Sample).Attachments is { Count: > 0 } all ? all.Select(each => each.Driver).ToArray() : []
            )
        )
        {
            LimitAttachments(builder, driver, shapes);
        }

        foreach (
            var (_, shapes) in builder.By(shape => storage.VolumesOf(shape.Sample).SingleNode).Where(use => use.Shapes is not [{ Pods: 1 }])
        )
        {
            builder.Rules.All.Add(
                new NearRule { TopologyKey = builder.Rules.KeyOf(builder.Nodes.ByName()), Tag = builder.Rules.Tag("shared-disk", shapes) }
            );
        }

        var claims = builder
            .By(shape => storage.VolumesOf(shape.Sample).Waiting)
            .Where(use => builder.Fixed.Claims.StepOf(use.Key.Claim.Key) is null)
            .ToList();
        foreach (var (waiting, shapes) in claims.Where(use => use.Shapes is not [{ Pods: 1 }]))
        {
            KeepTogether(builder, waiting, shapes);
        }

        var rivals = claims
            .Where(use =>
                use.Key.Claim.SelectedNode is null && storage.ReservedFor(use.Key.Claim) is null && storage.HasUnclaimed(use.Key.Class.Name)
            )
            .GroupBy(use => use.Key.Claim with { Key = default, Uid = "", Size = 0, OwnerUid = null });
        foreach (var (kind, alike) in rivals.Where(alike => alike.Count() > 1).Index())
        {
            // Enough volumes for the claims of each size and above means enough for all.
            foreach (var (smallest, _) in alike.DistinctBy(use => use.Key.Claim.Size))
            {
                var takers = alike
                    .Where(use => use.Key.Claim.Size >= smallest.Claim.Size)
                    .CountBy(use => use.Shapes[0])
                    .Select(count => (count.Key, count.Value));
                ShareVolumes(
                    builder,
                    $"espp.dev/volumes-{kind}-{Quantity.Format(Resources.Storage, smallest.Claim.Size)}",
                    smallest,
                    [.. takers]
                );
            }
        }
    }

    /// <summary>A volume that two pods share is counted for each, which errs on the safe side.</summary>
    private static void LimitAttachments(ProblemBuilder builder, string driver, List<PodShape> shapes)
    {
        var storage = builder.Fixed.Storage;
        long[] room =
        [
            .. builder.Nodes.All.Indexes.Select(node =>
                storage.AttachLimit(builder.Nodes[node], driver) is { } limit
                    ? limit - storage.Attached(builder.Fixed.Load(node), driver).Count
                    : NodeCapacity.Unlimited
            ),
        ];
        if (room.AsSpan().ContainsAnyExcept(NodeCapacity.Unlimited))
        {
            builder.Capacity.AddPseudoResource(
                $"espp.dev/attachments-{driver}",
                room,
                shapes.Select(shape => (shape, storage.VolumesOf(shape.Sample).Attachments.LongCount(each => each.Driver == driver)))
            );
        }
    }

    /// <summary>Pods that share an unbound claim must all reach the volume that the first of them gets.</summary>
    private static void KeepTogether(ProblemBuilder builder, WaitingClaim waiting, List<PodShape> shapes)
    {
        var reach = new Topology([
            .. builder.Nodes.All.Indexes.Select(node =>
                (waiting.Claim.SelectedNode is null ? Untaken(builder, waiting, node).FirstOrDefault() : null) is { } volume
                    ? $"volume/{volume.Name}"
                    : builder.Nodes[node].Name
            ),
        ]);
        builder.Rules.All.Add(new NearRule { TopologyKey = builder.Rules.KeyOf(reach), Tag = builder.Rules.Tag("shared-claim", shapes) });
    }

    private static void ShareVolumes(
        ProblemBuilder builder,
        string resource,
        WaitingClaim smallest,
        List<(PodShape Shape, int Claims)> takers
    )
    {
        List<PersistentVolume>?[] volumes =
        [
            .. builder.Nodes.All.Indexes.Select(node =>
                builder.Fixed.Storage.CanProvision(smallest, builder.Nodes[node]) ? null : Untaken(builder, smallest, node).ToList()
            ),
        ];
        builder.Capacity.AddPseudoResource(
            resource,
            Array.ConvertAll(volumes, near => near?.Count ?? NodeCapacity.Unlimited),
            takers.Select(taker => (taker.Shape, (long)taker.Claims))
        );

        // Nodes that reach the same volumes, as in a zone, draw on one stock. The rule's count starts higher where the stock is smaller.
        var stocks = new Topology(Array.ConvertAll(volumes, near => near?.LastOrDefault()?.Name));
        if (volumes.Count(near => near?.Count > 0) > stocks.Names.Count)
        {
            var sizes = stocks
                .Names.Index()
                .ToDictionary(
                    stock => stock.Item,
                    stock => stocks.NodesOf(stock.Index).Min(node => volumes[node]!.Count) / takers.Max(taker => taker.Claims)
                );
            var largest = Math.Max(1, sizes.Values.Max());
            builder.Rules.All.Add(
                new ApartRule
                {
                    TopologyKey = builder.Rules.KeyOf(stocks),
                    Tag = builder.Rules.Tag("volumes", takers.Select(taker => taker.Shape)),
                    MaxOthers = largest - 1,
                    Existing = sizes.ToDictionary(size => size.Key, size => largest - Math.Max(1, size.Value)),
                }
            );
        }
    }

    private static IEnumerable<PersistentVolume> Untaken(ProblemBuilder builder, WaitingClaim waiting, int node) =>
        builder.Fixed.Storage.Candidates(waiting.Claim, builder.Nodes[node]).Where(volume => !builder.Fixed.Claims.Takes(volume));
}
