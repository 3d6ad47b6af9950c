using System.Numerics;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Bounds;

/// <summary>
/// A division of the hosts into pools whose capacity is added up. Any division gives a true bound; a finer one, a tighter bound.
/// </summary>
internal sealed class Pools
{
    private Pools(int[] poolOf)
    {
        PoolOf = poolOf;
        Hosts =
        [
            .. Enumerable.Range(0, poolOf.Length).GroupBy(host => poolOf[host]).OrderBy(pool => pool.Key).Select(pool => pool.ToArray()),
        ];
    }

    public int[] PoolOf { get; }

    public int[][] Hosts { get; }

    public int Count => Hosts.Length;

    public static Pools One(CompiledProblem problem) => new(new int[problem.HostCount]);

    /// <summary>
    /// Each host alone if that stays within the limit. Otherwise hosts are told apart by the kinds that they take, the most demanded first.
    /// </summary>
    public static Pools AtMost(int limit, Packing start)
    {
        var problem = start.Problem;
        int[] poolOf = [.. Enumerable.Range(0, problem.HostCount)];
        if (problem.HostCount <= limit)
        {
            return new(poolOf);
        }

        Array.Clear(poolOf);
        Split(host => problem.HostTypes[host]);
        var takers = new HostSet(problem.HostCount);
        var tried = new HashSet<ulong[]>(SequenceComparer<ulong>.Instance);
        var demand = problem.Items.AggregateBy(item => item.Kind, 0.0, (share, item) => share + (item.Count * problem.ShareOf(item.Shape)));
        foreach (var (kind, _) in demand.OrderByDescending(entry => entry.Value).Take(SizeLimits.MostKindsTriedForPools))
        {
            start.Room.Scan(kind, takers);
            if (tried.Count >= 2 * limit)
            {
                continue;
            }

            var isNewDivision = tried.Add([.. takers.Words]);
            if (isNewDivision)
            {
                Split(host => takers.Contains(host) ? 1 : 0);
            }
        }

        // Last, tell hosts apart by the order of magnitude of their free room.
        Split(host => BitOperations.Log2((ulong)(16 * problem.HostCount * start.Room.Share[host])));
        return new(poolOf);

        void Split(Func<int, int> trait)
        {
            var numbers = new Dictionary<long, int>();
            var finer = new int[poolOf.Length];
            for (var host = 0; host < finer.Length; host++)
            {
                finer[host] = numbers.NumberOf(((long)trait(host) * 1_000_003) + poolOf[host]);
            }

            if (numbers.Count <= limit)
            {
                poolOf = finer;
            }

            start.Room.Effort += WorkCosts.SplitPerHost * poolOf.Length;
        }
    }
}
