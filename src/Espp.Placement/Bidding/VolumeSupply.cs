using Espp.Placement.Fit;
using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>What members' volumes compete for: a node's attachments, the volumes that exist, and the one node that a shared claim will get.</summary>
internal static class VolumeSupply
{
    public static void Apply(ProblemDraft draft)
    {
        var storage = draft.Fixed.Storage;
        foreach (
            var (driver, shapes) in draft.By(shape =>
                storage.VolumesOf(shape.Sample).Attachments is { Count: > 0 } all ? all.Select(each => each.Driver).ToArray() : []
            )
        )
        {
            LimitAttachments(draft, driver, shapes);
        }

        var claims = draft
            .By(shape => storage.VolumesOf(shape.Sample).Waiting)
            .Where(use => draft.Fixed.Claims.StepOf(use.Key.Claim.Key) is null)
            .ToList();
        foreach (var (waiting, shapes) in claims.Where(use => use.Shapes is not [{ Pods: 1 }]))
        {
            KeepTogether(draft, waiting, shapes);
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
                    draft,
                    $"espp.dev/volumes-{kind}-{Quantity.Format(Resources.Storage, smallest.Claim.Size)}",
                    smallest,
                    [.. takers]
                );
            }
        }
    }

    /// <summary>A volume that two pods share is counted for each, which errs on the safe side.</summary>
    private static void LimitAttachments(ProblemDraft draft, string driver, List<PodShape> shapes)
    {
        var storage = draft.Fixed.Storage;
        long[] room =
        [
            .. draft.Nodes.All.Indexes.Select(node =>
                storage.AttachLimit(draft.Nodes[node], driver) is { } limit
                    ? limit - storage.Attached(draft.Fixed.Load(node), driver).Count
                    : Supply.Unlimited
            ),
        ];
        if (room.AsSpan().ContainsAnyExcept(Supply.Unlimited))
        {
            draft.Supply.AddPseudoResource(
                $"espp.dev/attachments-{driver}",
                room,
                shapes.Select(shape => (shape, storage.VolumesOf(shape.Sample).Attachments.Count(each => each.Driver == driver)))
            );
        }
    }

    /// <summary>Pods that share an unbound claim must all reach the volume that the first of them gets.</summary>
    private static void KeepTogether(ProblemDraft draft, WaitingClaim waiting, List<PodShape> shapes)
    {
        var reach = new Topology([
            .. draft.Nodes.All.Indexes.Select(node =>
                (waiting.Claim.SelectedNode is null ? Untaken(draft, waiting, node).FirstOrDefault() : null) is { } volume
                    ? $"volume/{volume.Name}"
                    : draft.Nodes[node].Name
            ),
        ]);
        draft.Rules.All.Add(new NearRule { TopologyKey = draft.Rules.KeyOf(reach), Tag = draft.Rules.Tag("shared-claim", shapes) });
    }

    private static void ShareVolumes(ProblemDraft draft, string resource, WaitingClaim smallest, List<(PodShape Shape, int Claims)> takers)
    {
        List<PersistentVolume>?[] volumes =
        [
            .. draft.Nodes.All.Indexes.Select(node =>
                draft.Fixed.Storage.CanProvision(smallest, draft.Nodes[node]) ? null : Untaken(draft, smallest, node).ToList()
            ),
        ];
        draft.Supply.AddPseudoResource(resource, Array.ConvertAll(volumes, near => near?.Count ?? Supply.Unlimited), takers);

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
            draft.Rules.All.Add(
                new ApartRule
                {
                    TopologyKey = draft.Rules.KeyOf(stocks),
                    Tag = draft.Rules.Tag("volumes", takers.Select(taker => taker.Shape)),
                    MaxOthers = largest - 1,
                    Existing = sizes.ToDictionary(size => size.Key, size => largest - Math.Max(1, size.Value)),
                }
            );
        }
    }

    private static IEnumerable<PersistentVolume> Untaken(ProblemDraft draft, WaitingClaim waiting, int node) =>
        draft.Fixed.Storage.Candidates(waiting.Claim, draft.Nodes[node]).Where(volume => !draft.Fixed.Claims.Takes(volume));
}
