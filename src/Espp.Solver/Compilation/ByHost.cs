using System.Runtime.CompilerServices;

namespace Espp.Solver.Compilation;

/// <summary>Values for some hosts. Where most hosts have one, it is found by an array instead of a hash.</summary>
internal sealed class ByHost<T>
{
    public const int None = -1;

    private const int MostHostsPerValue = 8;

    private readonly Dictionary<int, int>? sparse;
    private readonly int[]? dense;

    public ByHost(Dictionary<int, T> values, int hostCount)
    {
        Values = [.. values.Values];
        if (hostCount > MostHostsPerValue * values.Count)
        {
            sparse = values.Keys.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
            return;
        }

        dense = new int[hostCount];
        Array.Fill(dense, None);
        foreach (var (index, host) in values.Keys.Index())
        {
            dense[host] = index;
        }
    }

    public T[] Values { get; }

    /// <summary>Where the host's value is in <see cref="Values"/>, or <see cref="None"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int IndexOf(int host) => dense is not null ? dense[host] : sparse!.GetValueOrDefault(host, None);
}
