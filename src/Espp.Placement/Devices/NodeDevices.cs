using System.Collections.Concurrent;
using Espp.Placement.Devices.Selectors;
using Espp.Placement.Objects;

namespace Espp.Placement.Devices;

/// <summary>A device at its place in a slice.</summary>
/// <param name="Counters">What it consumes, by index into its node's counters.</param>
internal sealed record LocalDevice(ResourceSlice Slice, int Index, (int Counter, decimal Amount)[] Counters)
{
    public Device Device => Slice.Devices[Index];

    public DeviceId Id => new(Slice.Pool, Device.Name);
}

/// <summary>A device that a request selects.</summary>
/// <param name="Consumed">What the request would take of each capacity.</param>
internal sealed record Candidate(int Device, bool IsTolerated, decimal[] Consumed);

/// <param name="Error">The first that a selector gave.</param>
internal sealed record Selection(Candidate[] Candidates, SelectorException? Error);

/// <summary>The devices of one node, and which of them each request selects. It is the same instance while its slices are unchanged.</summary>
internal sealed class NodeDevices
{
    private const int MostRemembered = 256;

    private readonly ConcurrentDictionary<DeviceRequest, Selection> selections = [];
    private readonly Dictionary<DeviceId, int> indexes;

    /// <param name="slices">Of complete and valid pools, in the order in which their devices are tried.</param>
    public NodeDevices(IReadOnlyList<ResourceSlice> slices, bool hasUnusablePool)
    {
        (Slices, HasUnusablePool) = (slices, hasUnusablePool);
        Counters = [.. slices.SelectMany(slice => slice.Counters, (slice, counter) => (slice.Pool, counter))];
        var counters = Counters
            .Index()
            .ToLookup(each => (each.Item.Pool, each.Item.Counter.Set, each.Item.Counter.Name), each => each.Index);
        All =
        [
            .. from slice in slices
            from device in slice.Devices.Index()
            select new LocalDevice(
                slice,
                device.Index,
                [.. device.Item.Consumes.Select(use => (counters[(slice.Pool, use.Set, use.Name)].First(), use.Amount))]
            ),
        ];
        indexes = All.Index().ToDictionary(device => device.Item.Id, device => device.Index);
    }

    public static NodeDevices None { get; } = new([], hasUnusablePool: false);

    public IReadOnlyList<ResourceSlice> Slices { get; }

    /// <summary>A pool is incomplete or invalid, so nobody can be given all of the node's devices.</summary>
    public bool HasUnusablePool { get; }

    public LocalDevice[] All { get; }

    public (PoolId Pool, DeviceCounter Counter)[] Counters { get; }

    public int? IndexOf(DeviceId id) => indexes.TryGetValue(id, out var index) ? index : null;

    public Selection Select(DeviceRequest request)
    {
        if (selections.TryGetValue(request, out var known))
        {
            return known;
        }

        if (selections.Count >= MostRemembered)
        {
            selections.Clear();
        }

        return selections.GetOrAdd(request, Find);
    }

    /// <returns>Null if the device could not serve the request even if it were free.</returns>
    private static decimal[]? Consumption(Device device, DeviceRequest request)
    {
        decimal? Requested(string name) =>
            request.Capacity.Where(amount => amount.Key == name).Select(amount => (decimal?)amount.Value).FirstOrDefault();
        var amounts = device.Capacities.Select(capacity => capacity.Consumed(Requested(capacity.Name))).ToList();
        var isServed =
            request.Capacity.All(amount => device.Capacities.Any(capacity => capacity.Name == amount.Key))
            && amounts.Zip(device.Capacities).All(pair => pair.First <= pair.Second.Value);
        return isServed ? [.. amounts.Select(amount => amount!.Value)] : null;
    }

    private Selection Find(DeviceRequest request)
    {
        var selectors = request.Selectors.Select(DeviceSelector.Of).ToList();
        List<Candidate> candidates = [];
        SelectorException? error = null;
        foreach (var (index, local) in All.Index())
        {
            var verdict = DeviceSelector.All(selectors, local.Slice, local.Index);
            error ??= verdict.Error;
            if (verdict.Matches && Consumption(local.Device, request) is { } consumed)
            {
                var isTolerated = local.Device.Taints.All(taint => request.Tolerations.Any(toleration => toleration.Tolerates(taint)));
                candidates.Add(new(index, isTolerated, consumed));
            }
        }

        return new([.. candidates], error);
    }
}
