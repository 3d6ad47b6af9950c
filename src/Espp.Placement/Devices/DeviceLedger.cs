using Espp.Placement.Objects;

namespace Espp.Placement.Devices;

/// <summary>What is taken of one node's devices, their capacities and their counters.</summary>
internal sealed class DeviceLedger
{
    private readonly int[] holders;
    private readonly bool[] isTakenWhole;
    private readonly decimal[]?[] consumed;
    private readonly decimal[] countersLeft;

    public DeviceLedger(NodeDevices devices)
    {
        Devices = devices;
        (holders, isTakenWhole, consumed) = (new int[devices.All.Length], new bool[devices.All.Length], new decimal[devices.All.Length][]);
        countersLeft = Array.ConvertAll(devices.Counters, each => each.Counter.Amount);
    }

    private DeviceLedger(DeviceLedger other) =>
        (Devices, holders, isTakenWhole, consumed, countersLeft) = (
            other.Devices,
            [.. other.holders],
            [.. other.isTakenWhole],
            [.. other.consumed],
            [.. other.countersLeft]
        );

    public NodeDevices Devices { get; }

    public DeviceLedger Fork() => new(this);

    public bool IsFree(int device) => holders[device] == 0;

    public decimal CounterLeft(int counter) => countersLeft[counter];

    /// <param name="share">By capacity; null is the whole device.</param>
    public bool CanTake(int device, decimal[]? share)
    {
        var local = Devices.All[device];
        if (holders[device] == 0)
        {
            return local.Counters.Length == 0
                || (Array.TrueForAll(local.Counters, use => use.Amount <= countersLeft[use.Counter]) && !IsOverdrawn(local.Slice.Pool));
        }

        return share is not null && !isTakenWhole[device] && HasCapacityFor(device, share);
    }

    public bool HasCapacityFor(int device, decimal[] share) =>
        consumed[device] is not { } used
        || share.Index().All(amount => amount.Item + used[amount.Index] <= Devices.All[device].Device.Capacities[amount.Index].Value);

    public void Take(int device, decimal[]? share) => Change(device, share, +1);

    public void Return(int device, decimal[]? share) => Change(device, share, -1);

    /// <summary>An allocation's devices on this node.</summary>
    public IEnumerable<(int Device, decimal[]? Share)> Locate(Allocation allocation) =>
        from allocated in allocation.Devices
        let index = Devices.IndexOf(allocated.Id)
        where index is not null
        select (index.Value, allocated.Consumed is { } amounts ? ByCapacity(Devices.All[index.Value].Device, amounts) : null);

    public static decimal[] ByCapacity(Device device, ValueList<KeyValuePair<string, decimal>> amounts) =>
        [.. device.Capacities.Select(capacity => amounts.FirstOrDefault(amount => amount.Key == capacity.Name).Value)];

    /// <summary>Its driver has taken back counters that are in use, so none of its partitions can be trusted.</summary>
    private bool IsOverdrawn(PoolId pool) =>
        countersLeft.Min() < 0 && countersLeft.Where((left, index) => left < 0 && Devices.Counters[index].Pool == pool).Any();

    private void Change(int device, decimal[]? share, int change)
    {
        // A device consumes its counters once, however many share it.
        var isFirstOrLast = holders[device] == (change > 0 ? 0 : 1);
        foreach (var (counter, amount) in isFirstOrLast ? Devices.All[device].Counters : [])
        {
            countersLeft[counter] -= change * amount;
        }

        holders[device] += change;
        if (share is null)
        {
            isTakenWhole[device] = change > 0;
            return;
        }

        var before = consumed[device];
        consumed[device] = [.. share.Select((amount, capacity) => (before?[capacity] ?? 0) + (change * amount))];
    }
}
