namespace Espp.Solver.Packings;

/// <summary>Which instances are on which host, looked up from either side.</summary>
internal sealed class Assignment(int instanceCount, int hostCount)
{
    private readonly int[] positionOf = new int[instanceCount];
    private readonly int[][] residents = new int[hostCount][];
    private readonly int[] residentCount = new int[hostCount];

    public int[] HostOf { get; } = [.. Enumerable.Repeat(Packing.Nowhere, instanceCount)];

    public ReadOnlySpan<int> On(int host) => residents[host].AsSpan(0, residentCount[host]);

    /// <summary>How many of a range of instances are on the host.</summary>
    public int CountOn(int host, int first, int count)
    {
        var found = 0;
        if (count <= residentCount[host])
        {
            foreach (var other in HostOf.AsSpan(first, count))
            {
                found += other == host ? 1 : 0;
            }
        }
        else
        {
            foreach (var instance in On(host))
            {
                found += (uint)(instance - first) < (uint)count ? 1 : 0;
            }
        }

        return found;
    }

    public void Add(int instance, int host)
    {
        if (residentCount[host] == (residents[host]?.Length ?? 0))
        {
            Array.Resize(ref residents[host], Math.Max(8, 2 * residentCount[host]));
        }

        var position = residentCount[host];
        residents[host][position] = instance;
        positionOf[instance] = position;
        residentCount[host]++;
        HostOf[instance] = host;
    }

    public void Remove(int instance)
    {
        var host = HostOf[instance];
        var position = positionOf[instance];
        residentCount[host]--;

        // The last resident fills the gap.
        var last = residents[host][residentCount[host]];
        residents[host][position] = last;
        positionOf[last] = position;
        HostOf[instance] = Packing.Nowhere;
    }
}
