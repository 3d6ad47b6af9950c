using Espp.Placement.Devices;
using Espp.Placement.Objects;
using Espp.Solver;

namespace Espp.Placement.Bidding;

/// <summary>
/// What members' claims compete for, beyond the count of each DeviceClass that their requests hold. This is exact for one kind of claim.
/// Different kinds are bounded together by their drivers' devices and counters, and the filters check the rest.
/// </summary>
internal static class DeviceRows
{
    public static void Apply(ProblemBuilder builder)
    {
        var kinds = builder.By<DeviceNeed>(shape => DeviceNeed.Of(shape.Sample) is { } need ? [need] : []).ToList();
        foreach (var (index, (_, shapes)) in kinds.Index().Where(kind => kind.Item.Shapes.Exists(shape => shape.CanArrive)))
        {
            LimitKind(builder, $"{Names.Prefix}claims-{index}", shapes);
        }

        var sharing = builder.By<ObjectKey>(shape => [.. builder.Fixed.FilterFor(shape.Sample).Devices?.UnallocatedShared ?? []]);
        foreach (var (_, shapes) in sharing.Where(use => use.Shapes is not [{ Pods: 1 }]).ToList())
        {
            builder.Rules.All.Add(
                new NearRule
                {
                    TopologyKey = builder.Rules.KeyOf(builder.Nodes.ByName()),
                    Tag = builder.Rules.Tag("shared-devices", shapes),
                }
            );
        }

        if (kinds.Count > 1)
        {
            LimitStocks(builder, kinds);
        }
    }

    private static void LimitKind(ProblemBuilder builder, string resource, List<PodShape> shapes)
    {
        var (filter, pods) = (builder.Fixed.FilterFor(shapes[0].Sample).Devices!, shapes.Sum(shape => shape.Pods));
        long[] room = [.. builder.Nodes.All.Indexes.Select(node => (long)filter.Vacancies(node, pods))];
        var open = builder.Nodes.All.Where(node => room[node] > 0);
        shapes.ForEach(shape => shape.Allowed = shape.Allowed.Within(open));

        // A further resource slows the solver down, so it is left out where the requests say as much.
        if (!open.Indexes.Any(node => room[node] < pods && shapes.Exists(shape => room[node] < Implied(builder, shape, node))))
        {
            return;
        }

        foreach (var (node, running) in shapes.SelectMany(shape => shape.Homes).CountBy(node => node))
        {
            room[node] = Math.Max(room[node], running);
        }

        builder.Capacity.AddPseudoResource(resource, room, shapes.Select(shape => (shape, 1L)));
    }

    private static long Implied(ProblemBuilder builder, PodShape shape, int node) =>
        shape
            .Sample.Requests.Where(request => Resources.IsDevice(request.Key))
            .Select(request => builder.Fixed.Load(node).Room(request.Key) / request.Value)
            .DefaultIfEmpty(long.MaxValue)
            .Min();

    private static void LimitStocks(ProblemBuilder builder, List<(DeviceNeed Key, List<PodShape> Shapes)> kinds)
    {
        var catalog = builder.Fixed.Snapshot.Devices;
        var requests = kinds
            .SelectMany(kind => kind.Key.Own)
            .SelectMany(spec => spec.Requests)
            .SelectMany(alternatives => alternatives)
            .ToList();
        var isCoveredByClass =
            requests.DistinctBy(request => request.ClassName).Count() <= 1
            && requests.TrueForAll(request => catalog.SurveyOf(request).Footprint.Count <= 1);
        if (isCoveredByClass)
        {
            return;
        }

        Resources FootprintOf(DeviceNeed need) =>
            Resources.Sum(
                from alternatives in need.Own.SelectMany(spec => spec.Requests)
                where alternatives[0].ExtendedResource is null
                select DeviceCatalog.Least([.. alternatives.Select(request => catalog.SurveyOf(request).Footprint)])
            );
        var stocks = builder.Nodes.All.Indexes.Select(node => DeviceCatalog.StockOf(builder.Fixed.Load(node).DeviceUse.Ledger)).ToList();
        var takers = kinds.SelectMany(
            kind => FootprintOf(kind.Key),
            (kind, amount) => (Stock: amount.Key, Amount: amount.Value, kind.Shapes)
        );
        foreach (var ofStock in takers.GroupBy(taker => taker.Stock).Where(ofStock => ofStock.Count() > 1))
        {
            long[] room = [.. stocks.Select(stock => stock[ofStock.Key])];
            builder.Capacity.AddPseudoResource(
                ofStock.Key,
                room,
                ofStock.SelectMany(taker => taker.Shapes, (taker, shape) => (shape, taker.Amount))
            );
        }
    }
}
