using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Patterns;
using Espp.Solver.Simplex;
using Espp.Solver.Tests.Support;
using Google.OrTools.LinearSolver;
using LinearSolver = Google.OrTools.LinearSolver.Solver;

namespace Espp.Solver.Tests;

public sealed class PricingTests
{
    private static WorkBudget Unlimited => new(new() { WorkLimit = long.MaxValue }, TestContext.Current.CancellationToken);

    [Theory]
    [InlineData(Features.None)]
    [InlineData(Features.ByHost | Features.Labels | Features.Pinned)]
    [InlineData(Features.Collocation | Features.Running)]
    public void The_matching_is_the_best_assignment_at_any_prices(Features features)
    {
        for (var seed = 0; seed < 8 * RandomProblems.Seeds; seed++)
        {
            var random = new Random(seed);
            var source = new RandomProblems(seed, features, hostCount: 6, serviceCount: 1).Next();
            var problem = new CompiledProblem(source);
            var (service, hosts) = (problem.Services[0], new int[problem.Services[0].Count]);
            var prices = new HostPrices(
                [0, 1, 2, 3, 4, 5],
                [.. source.Hosts.Select(_ => Array.ConvertAll(problem.Resources, _ => random.Next(4) * 0.3))]
            );
            var best = BruteForce
                .Assignments(source, service.Source)
                .Max(placed => Referee.Judge(source, source.Services, placed)?.Value - placed.Sum(PriceOf));

            var weight = new ServiceMatcher(new(problem)).Match(service, prices, hosts);

            Assert.Equal(best ?? double.NaN, weight ?? double.NaN, 1e-9);

            double PriceOf(Placed instance) =>
                prices.Cost(service.Items.Single(item => item.Source == instance.Item).Shape, source.Hosts.ToList().IndexOf(instance.Host));
        }
    }

    [Fact]
    public void Both_knapsack_methods_find_the_best_pattern()
    {
        var (table, search) = (new KnapsackTable(), new KnapsackSearch());
        for (var seed = 0; seed < 12 * RandomProblems.Seeds; seed++)
        {
            var random = new Random(seed);
            long[] largest = [.. Enumerable.Range(0, 1 + (seed % 3)).Select(_ => random.NextInt64(20))];
            var capacity = Array.ConvertAll(largest, extent => extent - random.NextInt64((extent / 2) + 1));
            var items = Enumerable
                .Range(0, 5)
                .Select(kind => new KnapsackItem(
                    kind,
                    Array.ConvertAll(largest, _ => random.NextInt64(6)),
                    1 + (9 * random.NextDouble()),
                    random.Next(1, 5)
                ))
                .Select(item => item with { Most = KnapsackItem.Fitting(item.Size, largest, item.Most) })
                .Where(item => item.Most > 0)
                .ToList();
            table.Fill(items, largest);

            Check(pattern => table.Read(capacity, 0, pattern));
            Check(pattern =>
                search.Solve(items, capacity, Array.ConvertAll(largest, _ => 1.0), long.MaxValue / 8, 0, pattern, Unlimited)
            );

            void Check(Func<ColumnBuilder, double> solve)
            {
                var (pattern, best) = (new ColumnBuilder(), Best(0, capacity));
                Assert.InRange(solve(pattern), best - 1e-9, best + 0.01);
                var taken = pattern
                    .Rows.ToArray()
                    .Zip(pattern.Entries.ToArray(), (kind, entry) =>
                        (Item: items.Single(item => item.SlotKind == kind), Copies: -entry)
                    )
                    .ToList();
                Assert.Equal(best, taken.Sum(entry => entry.Copies * entry.Item.Price), 0.01);
                Assert.All(capacity.Index(), room =>
                    Assert.True(taken.Sum(entry => entry.Copies * entry.Item.Size[room.Index]) <= room.Item)
                );
            }

            double Best(int next, long[] room) =>
                room.Any(left => left < 0) ? double.NegativeInfinity
                : next == items.Count ? 0
                : Enumerable
                    .Range(0, items[next].Most + 1)
                    .Max(copies =>
                        (copies * items[next].Price)
                        + Best(next + 1, [.. room.Zip(items[next].Size, (left, size) => left - (copies * size))])
                    );
        }
    }

    [Fact]
    public void The_simplex_agrees_with_GLOP()
    {
        for (var seed = 0; seed < RandomProblems.Seeds; seed++)
        {
            var random = new Random(seed);
            using var glop = LinearSolver.CreateSolver("GLOP");
            double[] limits = [.. Enumerable.Range(0, 12).Select(_ => (double)random.Next(3) * random.Next(20))];
            var (simplex, rows) = (
                new GubSimplex(limits, 1e6),
                Array.ConvertAll(limits, limit => glop.MakeConstraint(double.NegativeInfinity, limit))
            );
            for (var sets = 0; sets < 40; sets++)
            {
                var set = simplex.AddSet(random.Next(1, 4));
                var convexity = glop.MakeConstraint(0, set.Size);
                for (var columns = 0; columns < 4; columns++)
                {
                    var (variable, profit) = (glop.MakeNumVar(0, double.PositiveInfinity, ""), random.Next(-2, 10));
                    int[] used = [.. Enumerable.Range(0, limits.Length).Where(_ => random.Next(3) == 0)];
                    var entries = Array.ConvertAll(used, _ => (double)random.Next(-2, 6));
                    simplex.Add(set, profit, used, entries);
                    SetColumn(variable, profit, [(convexity, 1), .. used.Zip(entries, (row, entry) => (rows[row], entry))]);
                }
            }

            glop.Objective().SetMaximization();
            glop.Solve();

            Assert.True(simplex.Optimise(Unlimited));
            Assert.Equal(glop.Objective().Value(), simplex.Value, 1e-3);

            void SetColumn(Variable variable, double profit, List<(Constraint Row, double Entry)> entries)
            {
                glop.Objective().SetCoefficient(variable, profit);
                entries.ForEach(entry => entry.Row.SetCoefficient(variable, entry.Entry));
            }
        }
    }
}
