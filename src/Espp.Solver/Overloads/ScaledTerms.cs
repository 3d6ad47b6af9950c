using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Tuning;

namespace Espp.Solver.Overloads;

/// <summary>An instance on a host: its row in the table of sizes, and how much more it is worth there than its plain value.</summary>
internal readonly record struct Terms(int Size, float Bonus);

/// <summary>
/// Each instance's size and value on each host, rounded and laid out for inner loops. An average host has 1 of each resource.
/// </summary>
internal sealed class ScaledTerms
{
    /// <summary>The row of an instance that takes nothing.</summary>
    public const int NoSize = 0;

    private readonly Terms[][] byHost;

    private ScaledTerms(CompiledProblem problem, IGrouping<int, int>[] alikeHosts)
    {
        Width = Math.Max(1, (problem.Resources.Length + Vector128<float>.Count - 1) / Vector128<float>.Count);
        Scales = Array.ConvertAll(problem.ShareOfUnit, share => share * problem.HostCount);
        // Equal sizes share a row, which keeps the table in the cache.
        var rows = new Dictionary<long[], int>(SequenceComparer<long>.Instance) { [new long[Scales.Length]] = NoSize };
        var rowsOfKind = Array.ConvertAll(problem.Kinds, kind => Array.ConvertAll(kind.Shape.Variants, rows.NumberOf));
        Sizes = NewTable(rows.Count);
        foreach (var (size, row) in rows)
        {
            for (var resource = 0; resource < size.Length; resource++)
            {
                Row(Sizes, row)[resource] = (float)(size[resource] * Scales[resource]);
            }
        }
        byHost = new Terms[problem.HostCount][];
        foreach (var hosts in alikeHosts)
        {
            var terms = Tabulate(problem, rowsOfKind, hosts.First());
            foreach (var host in hosts)
            {
                byHost[host] = terms;
            }
        }
    }

    /// <summary>How many vectors a row of resources takes.</summary>
    public int Width { get; }

    /// <summary>By resource: what one compiled unit is here.</summary>
    public double[] Scales { get; }

    public Vector128<float>[] Sizes { get; }

    /// <returns>Null if the tables would be too large, or an overloaded host's room could overflow.</returns>
    public static ScaledTerms? Create(CompiledProblem problem, WorkBudget budget)
    {
        var mostCapacity = long.MaxValue / (problem.ItemOf.Length + 1);
        if (problem.HostCount == 0 || Array.Exists(problem.Capacity, capacities => capacities.Max() > mostCapacity))
        {
            return null;
        }
        var differByHost = problem.HasValuesByHost || Array.Exists(problem.Kinds, kind => kind.Shape.HasHostOverrides);
        IGrouping<int, int>[] alikeHosts =
        [
            .. Enumerable.Range(0, problem.HostCount).GroupBy(host => differByHost ? host : problem.HostTypes[host]),
        ];
        var sizes = problem.Kinds.Sum(kind => (long)kind.Shape.Variants.Length) + problem.HostCount;
        var cells = ((long)alikeHosts.Length * problem.ItemOf.Length) + (sizes * problem.Resources.Length);
        if (cells > SizeLimits.MostScaledTerms)
        {
            return null;
        }

        budget.Spend(WorkCosts.ScaleTerm * cells);
        return new(problem, alikeHosts);
    }

    /// <summary>By instance.</summary>
    public Terms[] On(int host) => byHost[host];

    public Vector128<float>[] NewTable(int rows) => new Vector128<float>[rows * Width];

    public Span<float> Row(Vector128<float>[] table, int row) =>
        MemoryMarshal.Cast<Vector128<float>, float>(table.AsSpan(row * Width, Width));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Terms[] Tabulate(CompiledProblem problem, int[][] rowsOfKind, int host)
    {
        var terms = new Terms[problem.ItemOf.Length];
        foreach (var item in problem.Items)
        {
            var row = rowsOfKind[item.Kind.Index][item.Shape.VariantOn(host)];
            terms.AsSpan(item.First, item.Count).Fill(new(row, (float)(item.ValueOn(host) - item.Value)));
        }

        return terms;
    }
}
