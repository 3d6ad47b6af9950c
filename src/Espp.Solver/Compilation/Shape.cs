using System.Runtime.CompilerServices;

namespace Espp.Solver.Compilation;

/// <summary>What one instance takes of each resource, on any host.</summary>
internal sealed class Shape
{
    private readonly int hostTypeCount;
    private readonly int[] hostTypes;
    private readonly ByHost<long[]>? byHost;

    /// <param name="byHostType">The size under each distinct set of size factors.</param>
    public Shape(long[][] byHostType, int[] hostTypes, ByHost<long[]>? byHost)
    {
        (hostTypeCount, this.hostTypes, this.byHost) = (byHostType.Length, hostTypes, byHost);
        Variants = byHost is null ? byHostType : [.. byHostType, .. byHost.Values];
        Least = [.. Variants[0]];
        var resources = new List<int>();
        for (var resource = 0; resource < Least.Length; resource++)
        {
            var most = 0L;
            foreach (var variant in Variants)
            {
                most = Math.Max(most, variant[resource]);
                Least[resource] = Math.Min(Least[resource], variant[resource]);
            }

            IsUniform &= most == Least[resource];
            if (most > 0)
            {
                resources.Add(resource);
            }
        }

        Resources = [.. resources];
    }

    /// <summary>The resources that it takes on some host.</summary>
    public int[] Resources { get; }

    /// <summary>By resource, the least that it takes on any host.</summary>
    public long[] Least { get; }

    public long[][] Variants { get; }

    public bool IsUniform { get; } = true;

    public bool HasHostOverrides => byHost is not null;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long[] On(int host) => IsUniform ? Least : Variants[VariantOn(host)];

    /// <summary>Which of the <see cref="Variants"/> holds on the host.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int VariantOn(int host) => byHost?.IndexOf(host) is >= 0 and var index ? hostTypeCount + index : hostTypes[host];

    public void DivideBy(long[] units)
    {
        foreach (var size in Variants.Append(Least))
        {
            foreach (var resource in Resources)
            {
                size[resource] /= units[resource];
            }
        }
    }
}

/// <summary>A shape and the hosts that take it as an arrival. Items of one kind compete for the same room.</summary>
internal sealed class Kind(int index, Shape shape, HostSet hosts)
{
    public int Index { get; } = index;

    public Shape Shape { get; } = shape;

    public HostSet Hosts { get; } = hosts;
}
