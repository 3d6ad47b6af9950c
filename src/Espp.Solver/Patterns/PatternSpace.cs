using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Patterns;

/// <summary>Hosts with equal free room and opening cost that take the same kinds.</summary>
/// <param name="Capacity">By dimension.</param>
internal sealed record HostClass(int Index, int[] Hosts, long[] Capacity, double OpeningCost);

/// <summary>Host classes that differ only in capacity and cost, and so can share one knapsack table.</summary>
/// <param name="Sizes">By slot kind, then dimension; null where the family does not take the kind.</param>
internal sealed record HostFamily(HostClass[] Classes, long[]?[] Sizes)
{
    public long[] Largest { get; } = [.. Classes[0].Capacity.Select((_, dimension) => Classes.Max(hosts => hosts.Capacity[dimension]))];
}

/// <summary>A kind that some service still to be placed needs.</summary>
internal sealed class SlotKind(Kind kind)
{
    public Kind Kind { get; } = kind;

    /// <summary>With the hosts where its instances may only stay.</summary>
    public HostSet Hosts { get; set; } = kind.Hosts;

    /// <summary>The most that one host could hold, given all counts and limits per host.</summary>
    public int MostPerHost { get; set; }
}

/// <summary>What host patterns are made of: the kinds still needed, the resources that can run out, and the classes of hosts.</summary>
internal sealed class PatternSpace
{
    private readonly CompiledProblem problem;
    private readonly Room room;

    public PatternSpace(Packing start)
    {
        (problem, room) = (start.Problem, start.Room);
        SlotKindOf = new int[problem.Kinds.Length];
        Array.Fill(SlotKindOf, -1);
        foreach (var item in problem.Items.Where(item => item.Service.IsPlaceable && start.ChosenBid[item.Service.Bidder.Index] is null))
        {
            Include(item);
        }

        var dimensions = Dimensions();
        var hostSets = Kinds.Select(kind => kind.Hosts).Distinct().ToArray();
        var eachAlone = Kinds.Exists(kind => kind.Kind.Shape.HasHostOverrides);
        var classes = new List<HostClass>();
        var families = new List<HostFamily>();
        foreach (var family in Enumerable.Range(0, problem.HostCount).GroupBy(FamilyTraits, SequenceComparer<long>.Instance))
        {
            var firstClass = classes.Count;
            foreach (var hosts in family.GroupBy(ClassTraits, SequenceComparer<long>.Instance))
            {
                classes.Add(new(classes.Count, [.. hosts], hosts.Key[1..], start.OpeningCost(hosts.First())));
            }

            var sample = family.First();
            families.Add(new([.. classes[firstClass..]], [.. Kinds.Select(kind => SizeOn(sample, kind))]));
        }

        (Families, Classes) = ([.. families], [.. classes]);
        room.Effort += problem.HostCount * (WorkCosts.ClassifyHost + (WorkCosts.ClassifyHostPerSet * hostSets.Length));
        room.Effort += WorkCosts.SizeKindInFamily * Families.Length * Kinds.Count;

        long[]? SizeOn(int host, SlotKind kind) =>
            kind.Hosts.Contains(host) ? Array.ConvertAll(dimensions, resource => kind.Kind.Shape.On(host)[resource]) : null;

        long[] FamilyTraits(int host) =>
            [eachAlone ? host : problem.HostTypes[host], .. Array.ConvertAll(hostSets, set => set.Contains(host) ? 1L : 0)];

        long[] ClassTraits(int host) =>
            [
                BitConverter.DoubleToInt64Bits(start.OpeningCost(host)),
                .. Array.ConvertAll(dimensions, resource => room.Free[resource][host]),
            ];
    }

    public List<SlotKind> Kinds { get; } = [];

    /// <summary>By kind; -1 where it is not needed.</summary>
    public int[] SlotKindOf { get; }

    public HostFamily[] Families { get; }

    public HostClass[] Classes { get; }

    private void Include(CompiledItem item)
    {
        if (SlotKindOf[item.Kind.Index] < 0)
        {
            SlotKindOf[item.Kind.Index] = Kinds.Count;
            Kinds.Add(new(item.Kind));
        }

        var kind = Kinds[SlotKindOf[item.Kind.Index]];
        kind.MostPerHost += Math.Min(item.Count, item.MaxPerHost);
        foreach (var host in item.Running)
        {
            if (host >= 0 && !kind.Hosts.Contains(host) && item.RunningOn(host) > 0)
            {
                if (kind.Hosts == item.Kind.Hosts)
                {
                    // The kind's own set is shared, so add to a copy.
                    kind.Hosts = new(problem.HostCount);
                    item.Kind.Hosts.Words.CopyTo(kind.Hosts.Words, 0);
                }

                kind.Hosts.Add(host);
            }
        }
    }

    /// <summary>
    /// The resources that can run out first, the most widely used first. A pod limit of 110 on 96 cores of 1-core pods is not one.
    /// </summary>
    private int[] Dimensions()
    {
        var sizes = Kinds.SelectMany(kind => kind.Kind.Shape.Variants).Distinct().ToArray();
        var dimensions = Enumerable
            .Range(0, problem.Resources.Length)
            .OrderByDescending(resource => sizes.Count(size => size[resource] > 0))
            .ToList();
        foreach (var resource in dimensions.AsEnumerable().Reverse().ToArray())
        {
            var mostNeeded = Kinds.Sum(kind => (double)kind.MostPerHost * kind.Kind.Shape.Variants.Max(size => size[resource]));
            var limiters = dimensions
                .Where(other => other != resource)
                .Take(SizeLimits.MostLimitingResources)
                .Select(other =>
                    (Free: room.Free[other], Ratio: sizes.Max(size => size[resource] == 0 ? 0 : (double?)size[resource] / size[other]) ?? 0)
                )
                .ToArray();
            var neverRunsOutFirst = Enumerable
                .Range(0, problem.HostCount)
                .All(host =>
                    mostNeeded <= room.Free[resource][host]
                    || Array.Exists(limiters, other => other.Free[host] * other.Ratio <= room.Free[resource][host])
                );
            if (neverRunsOutFirst)
            {
                dimensions.Remove(resource);
            }
        }

        return [.. dimensions];
    }
}
