using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Overloads;
using Espp.Solver.Packings;
using Espp.Solver.Patterns;
using Espp.Solver.Search;
using Espp.Solver.Tests.Support;

namespace Espp.Solver.Tests;

/// <summary>The parts of the auto method that small problems skip, run on small problems, where the optimum is known.</summary>
public sealed class RelaxationTests
{
    public static TheoryData<Features> EachFeature => RandomProblems.EachFeature;

    [Theory]
    [MemberData(nameof(EachFeature))]
    public void Every_bound_is_true_and_local_search_stays_feasible(Features features)
    {
        for (var seed = 1000; seed < 1000 + RandomProblems.Seeds; seed++)
        {
            var source = new RandomProblems(seed, features).Next();
            if (BruteForce.Optimum(source) is not { Value: var optimum })
            {
                continue;
            }

            var empty = new Packing(new(source));
            Assert.All(BoundsOf(empty), bound => Assert.True(bound >= optimum - 1e-7, $"Seed {seed}: {bound} is below {optimum}."));

            var search = new LocalSearch(
                empty.Freeze(),
                empty.Problem,
                new(empty.Problem, new double[empty.Problem.Resources.Length]),
                ScaledTerms.Create(empty.Problem, Work(2)),
                seed
            );
            search.BuildEvenly(empty.Freeze(), empty.Problem.Services, Work(2));
            search.Displace(Work(2));
            search.Run(optimum, 1, Work(2), Work(2));
            var verified = Feasibility.Check(empty.Problem, search.Best.HostOf, search.Best.Chosen, out var violation);
            Assert.True(verified is not null, $"Seed {seed}: {violation}.");
            Assert.Equal(verified.Score.Value, search.Best.Score.Value, 1e-7);
        }
    }

    [Fact]
    public void Patterns_see_the_fragmentation_that_pooling_hides()
    {
        var problem = new Problem
        {
            Hosts = [Build.Host("a", 5), Build.Host("b", 5)],
            Services = [.. "wxy".Select(name => Build.Pending($"{name}", 3, 3)), Build.Pending("z", 1, 1)],
        };

        Assert.Equal(
            [10, 7, 7],
            BoundsOf(new(new(problem))).Where((_, index) => index is 0 or 3 or 4).Select(bound => Math.Round(bound, 3))
        );
    }

    private static IEnumerable<double> BoundsOf(Packing empty)
    {
        Pools[] divisions = [Pools.One(empty.Problem), Pools.AtMost(2, empty), Pools.AtMost(99, empty)];
        foreach (var pools in divisions)
        {
            yield return new PooledRelaxation(empty, pools, null).Converge(0, double.NegativeInfinity, Work(100));
        }

        var patterns = PatternRelaxation.Create(empty, service => service.Ceiling, new double[empty.Problem.Resources.Length])!;
        var root = patterns.Converge(0, double.NegativeInfinity, Work(100));
        yield return root;

        var tree = new BranchingTree(patterns, root, 0);
        for (var nodes = 0; nodes < 50 && tree.CanTighten; nodes++)
        {
            tree.Descend(1 + (nodes % 3), double.NegativeInfinity, Work(100));
        }

        yield return tree.Bound;
    }

    private static WorkBudget Work(long units) => new(new() { WorkLimit = units }, TestContext.Current.CancellationToken);
}
