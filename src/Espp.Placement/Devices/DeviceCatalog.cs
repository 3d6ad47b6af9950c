using System.Collections.Concurrent;
using Espp.Placement.Devices.Selectors;
using Espp.Placement.Objects;

namespace Espp.Placement.Devices;

/// <summary>What a request selects in the whole cluster.</summary>
/// <param name="Least">What it takes at least and at most on a node that has such devices, in thousandths of a device.</param>
/// <param name="Footprint">The least that it takes of each driver's devices and counters, under <see cref="DeviceCatalog.StockOf"/>'s names.</param>
/// <param name="Errors">By node, where a selector fails.</param>
/// <param name="Unsupported">What we cannot allocate among its devices.</param>
internal sealed record Survey(
    long Least,
    long Most,
    Resources Footprint,
    IReadOnlyList<(string Node, SelectorException Error)> Errors,
    string? Unsupported
);

/// <summary>The DeviceClasses and the devices of the newest slices. It is built again when one of them changes.</summary>
internal sealed class DeviceCatalog
{
    public const long Whole = 1000;

    private const int MostRemembered = 4096;

    private readonly Dictionary<string, DeviceClass> classes;
    private readonly Dictionary<string, DeviceClass> byExtendedResource;
    private readonly Dictionary<string, NodeDevices> byNode = [];
    private readonly ILookup<PoolId, string> nodesByPool;
    private readonly List<ResourceSlice> remote = [];
    private readonly ConcurrentDictionary<DeviceRequest, Survey> surveys = [];

    /// <param name="earlier">Its nodes' devices are kept where they are unchanged, with all that is known of them.</param>
    public DeviceCatalog(IEnumerable<DeviceClass> deviceClasses, IEnumerable<ResourceSlice> slices, DeviceCatalog? earlier)
    {
        classes = deviceClasses.ToDictionary(each => each.Name);
        byExtendedResource = classes
            .Values.Where(each => each.ExtendedResource is not null)
            .OrderByDescending(each => each.CreatedAt)
            .ThenBy(each => each.Key)
            .DistinctBy(each => each.ExtendedResource)
            .ToDictionary(each => each.ExtendedResource!);
        var pools = slices.OrderBy(slice => slice.Key).GroupBy(slice => slice.Pool, (_, all) => Newest([.. all])).ToLookup(IsLocal);
        remote.AddRange(pools[false].SelectMany(pool => pool));
        var local = pools[true]
            .Select(pool => (Slices: pool, IsUsable: IsUsable(pool)))
            .SelectMany(pool => pool.Slices, (pool, slice) => (slice, pool.IsUsable));
        foreach (var onNode in local.GroupBy(each => each.slice.NodeName!))
        {
            var usable = onNode.Where(each => each.IsUsable).Select(each => each.slice);
            List<ResourceSlice> ordered =
            [
                .. usable
                    .OrderBy(slice => slice.Pool.Driver, StringComparer.Ordinal)
                    .ThenBy(slice => slice.Pool.Name, StringComparer.Ordinal),
            ];
            var (old, hasUnusable) = (earlier?.On(onNode.Key), onNode.Any(each => !each.IsUsable));
            var isUnchanged = old?.HasUnusablePool == hasUnusable && old.Slices.SequenceEqual(ordered, ReferenceEqualityComparer.Instance);
            byNode[onNode.Key] = isUnchanged ? old! : new(ordered, hasUnusable);
        }

        nodesByPool = byNode
            .SelectMany(node => node.Value.Slices.Select(slice => (slice.Pool, node.Key)))
            .Distinct()
            .ToLookup(each => each.Pool, each => each.Key);
    }

    public static DeviceCatalog Empty { get; } = new([], [], null);

    public bool HasClasses => classes.Count > 0;

    public DeviceClass? Class(string name) => classes.GetValueOrDefault(name);

    /// <summary>The class that backs an extended resource. Of several, the newest does.</summary>
    public DeviceClass? Backing(string resource) =>
        resource.StartsWith(DeviceClass.ResourcePrefix, StringComparison.Ordinal)
            ? Class(resource[DeviceClass.ResourcePrefix.Length..])
            : byExtendedResource.GetValueOrDefault(resource);

    /// <summary>The extended resource that a class backs, unless a newer class has taken that over.</summary>
    public string? ExtendedResourceOf(DeviceClass deviceClass) =>
        deviceClass.ExtendedResource is { } name && Backing(name) == deviceClass ? name : null;

    public NodeDevices On(string node) => byNode.GetValueOrDefault(node, NodeDevices.None);

    public IEnumerable<string> NodesOf(Allocation? allocation) =>
        (allocation?.Devices ?? []).SelectMany(device => nodesByPool[device.Id.Pool]).Distinct();

    /// <summary>A node's devices, counted under each class that selects them and under the extended resource that it backs.</summary>
    public Resources OfferedBy(string node) =>
        !byNode.TryGetValue(node, out var devices)
            ? Resources.None
            : Resources.Sum(
                from each in classes.Values
                let count = devices.Select(new("", each.Name, null) { Selectors = each.Selectors }).Candidates.Length
                select Counted(each.Name, ExtendedResourceOf(each), count * Whole)
            );

    /// <summary>Only whole devices count under an extended resource.</summary>
    public static Resources Counted(string className, string? extendedResource, long thousandths)
    {
        Resources ofClass = Resources.IsDeviceClass(className) ? new([new(className, thousandths)]) : Resources.None;
        return extendedResource is null ? ofClass : ofClass + new Resources([new(extendedResource, thousandths / Whole)]);
    }

    /// <summary>The thousandths of a node's device that an allocation takes; 0 for a device that belongs to no node.</summary>
    public long SizeOf(AllocatedDevice allocated) =>
        nodesByPool[allocated.Id.Pool]
            .Select(On)
            .Select(devices => devices.IndexOf(allocated.Id) is { } index ? devices.All[index].Device : null)
            .OfType<Device>()
            .Select(device => allocated.Consumed is { } amounts ? ShareOf(device, DeviceLedger.ByCapacity(device, amounts)) : Whole)
            .FirstOrDefault();

    /// <summary>What is left on a node of each driver's unshared devices, and of each of its counters over all physical devices.</summary>
    public static Resources StockOf(DeviceLedger ledger) =>
        Resources.Sum(
            [
                .. ledger.Devices.All.Where((_, index) => ledger.IsFree(index)).Select(device => Stock(device.Slice.Pool, "", 1)),
                .. ledger.Devices.Counters.Select(
                    (each, index) => Stock(each.Pool, each.Counter.Name, Math.Ceiling(ledger.CounterLeft(index)))
                ),
            ]
        );

    public Survey SurveyOf(DeviceRequest request)
    {
        if (!surveys.ContainsKey(request) && surveys.Count >= MostRemembered)
        {
            surveys.Clear();
        }

        return surveys.GetOrAdd(request, Scan);
    }

    /// <summary>What each of these takes at least.</summary>
    public static Resources Least(IReadOnlyCollection<Resources> all) =>
        new(all.Take(1).SelectMany(first => first.Keys).Select(name => KeyValuePair.Create(name, all.Min(each => each[name]))));

    private static Resources Stock(PoolId pool, string counter, decimal amount) =>
        new([new($"{Names.Prefix}devices-{pool.Driver}-{counter}", (long)Math.Max(0, amount))]);

    private static List<ResourceSlice> Newest(List<ResourceSlice> slices)
    {
        var generation = slices.Max(slice => slice.Generation);
        return slices.FindAll(slice => slice.Generation == generation);
    }

    /// <summary>Counters that span nodes would tie those nodes together.</summary>
    private static bool IsLocal(List<ResourceSlice> pool) =>
        pool.TrueForAll(slice => slice.NodeName is not null)
        && (pool.TrueForAll(slice => slice.Counters.Count == 0) || pool.TrueForAll(slice => slice.NodeName == pool[0].NodeName));

    private static bool IsUsable(List<ResourceSlice> pool)
    {
        var devices = pool.SelectMany(slice => slice.Devices).ToList();
        var counters = pool.SelectMany(slice => slice.Counters).Select(counter => (counter.Set, counter.Name)).ToList();
        return pool.Count == pool[0].SliceCount
            && devices.DistinctBy(device => device.Name).Count() == devices.Count
            && counters.Distinct().Count() == counters.Count
            && !devices.SelectMany(device => device.Consumes).Select(use => (use.Set, use.Name)).Except(counters).Any();
    }

    /// <summary>The mean part of its capacities, so that a device's shares add up to no more than the device.</summary>
    private static long ShareOf(Device device, decimal[] consumed) =>
        (long)(
            Whole
            * consumed
                .Zip(device.Capacities, (amount, capacity) => capacity.Value > 0 ? Math.Min(1, amount / capacity.Value) : 0)
                .DefaultIfEmpty()
                .Average()
        );

    private static Resources FootprintOf(LocalDevice local) =>
        local.Device.IsShareable
            ? Resources.None
            : Resources.Sum(
                local.Device.Consumes.Select(use => Stock(local.Slice.Pool, use.Name, use.Amount)).Append(Stock(local.Slice.Pool, "", 1))
            );

    private Survey Scan(DeviceRequest request)
    {
        var selections = byNode.Select(node => (Node: node.Key, Devices: node.Value, Selection: node.Value.Select(request))).ToList();
        var found = selections
            .SelectMany(
                node => node.Selection.Candidates,
                (node, candidate) => (Local: node.Devices.All[candidate.Device], candidate.Consumed)
            )
            .ToList();
        var counts = request.Count is { } exact
            ? [exact]
            : selections.Select(node => node.Selection.Candidates.Length).Where(count => count > 0).DefaultIfEmpty(1).ToList();
        var sizes = found
            .Select(each => each.Local.Device.IsShareable ? ShareOf(each.Local.Device, each.Consumed) : Whole)
            .DefaultIfEmpty(Whole)
            .ToList();
        var kinds = found
            .Select(each => each.Local)
            .DistinctBy(local => (local.Slice.Pool.Driver, local.Device.IsShareable, local.Device.Consumes));
        var fewest = request.Count is null && found.Exists(each => each.Local.Device.IsShareable) ? 1 : counts.Min();
        var selectors = request.Selectors.Select(DeviceSelector.Of).ToList();
        var distant = remote.Find(slice =>
            Enumerable.Range(0, slice.Devices.Count).Any(index => DeviceSelector.All(selectors, slice, index).Matches)
        );
        return new(
            fewest * sizes.Min(),
            counts.Max() * sizes.Max(),
            Resources.Sum(Enumerable.Repeat(Least([.. kinds.Select(FootprintOf)]), Math.Min(fewest, ResourceClaim.MostDevices))),
            [
                .. selections
                    .Where(node => node.Selection.Error is not null)
                    .Select(node => (node.Node, node.Selection.Error!))
                    .OrderBy(each => each.Node, StringComparer.Ordinal),
            ],
            distant is not null ? $"devices of ResourceSlice {distant.Name}, which do not belong to one node"
                : found.Exists(each => each.Local.Device.HasBindingConditions) ? "devices with bindingConditions"
                : null
        );
    }
}
