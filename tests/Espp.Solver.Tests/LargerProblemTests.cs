using Espp.Solver.Tests.Support;

namespace Espp.Solver.Tests;

/// <summary>Problems too large for brute force, on which the auto method runs its workers.</summary>
public sealed class LargerProblemTests
{
    public static TheoryData<Features> EachFeature => RandomProblems.EachFeature;

    [Theory]
    [MemberData(nameof(EachFeature))]
    public void Auto_is_feasible_never_below_greedy_and_under_every_bound(Features features)
    {
        for (var seed = 0; seed < RandomProblems.Seeds / 8; seed++)
        {
            var problem = new RandomProblems(seed, features, hostCount: 40, serviceCount: 80).Next();
            Solution[] solutions =
            [
                problem.Solve(work: 60),
                problem.Solve(SolveMethod.Greedy),
                problem.Solve(SolveMethod.ColGen, work: 40),
            ];
            var feasible = Array.FindAll(solutions, solution => solution.Status == SolveStatus.Feasible);

            Assert.All(feasible, solution => Assert.Equal(solution.Value, Assert.NotNull(Referee.Judge(problem, solution)).Value, 1e-7));
            Assert.All(feasible, solution =>
                Assert.All(solutions, other =>
                    Assert.True(other.Status != SolveStatus.Infeasible && solution.Value <= other.Bound + 1e-7, $"Seed {seed}")
                )
            );
            Assert.True(
                solutions[1].Status != SolveStatus.Feasible
                    || (solutions[0].Status == SolveStatus.Feasible && solutions[0].Value >= solutions[1].Value - 1e-7),
                $"Seed {seed}"
            );
        }
    }

    [Theory]
    [InlineData(SolveMethod.Auto, Features.Limits | Features.Labels)]
    [InlineData(SolveMethod.Auto, Features.All & ~Features.Required)]
    [InlineData(SolveMethod.ColGen, Features.Running)]
    [InlineData(SolveMethod.Direct, Features.Running)]
    public void A_seed_and_a_work_limit_give_one_plan_on_any_number_of_threads(SolveMethod method, Features features)
    {
        var problem = new RandomProblems(7, features, hostCount: 30, serviceCount: 70).Next();

        int[] threadCounts = [1, 2, 8];
        var plans = threadCounts.Select(threads =>
            EsppSolver.Solve(
                problem,
                new()
                {
                    Method = method,
                    WorkLimit = 100,
                    Seed = 5,
                    Threads = threads,
                },
                TestContext.Current.CancellationToken
            )
        );

        Assert.Single(plans.Select(plan => SolutionJson.Serialize(plan with { Elapsed = default })).Distinct());
    }

    [Fact]
    public void Solving_again_from_a_placement_loses_nothing_and_moves_only_for_a_gain()
    {
        var problem = new RandomProblems(3, Features.Limits, hostCount: 40, serviceCount: 120).Next();
        var first = problem.Solve(work: 100);
        var running = problem with
        {
            Services =
            [
                .. problem.Services.Select(service =>
                    service with
                    {
                        Items =
                        [
                            .. service.Items.Select(item =>
                                item with
                                {
                                    RunningOn = first.Placements.GetValueOrDefault(service.Name)?[item.Name] ?? [],
                                }
                            ),
                        ],
                    }
                ),
            ],
        };

        var second = running.Solve(work: 50);

        Assert.True(second.Value > first.Value || (second.Value == first.Value && second.Moves == 0));
    }

    [Fact]
    public void Little_work_is_enough_for_a_large_scale_up_to_evict_one_cheap_set()
    {
        string[] hosts = [.. Enumerable.Range(0, 1000).Select(index => $"h{index}")];
        var asIs = Build.Running("as-is", 8, 4, hosts[..500]) with { Group = "shop", Required = true };
        var problem = new Problem
        {
            Hosts = [.. hosts.Select(name => Build.Host(name, 8))],
            Services =
            [
                asIs,
                asIs with
                {
                    Name = "grown",
                    Items = [asIs.Items[0] with { Count = 600 }],
                },
                .. hosts[500..].Chunk(100).Select((own, index) => Build.Running($"silver-{index}", 8, 1, own)),
            ],
        };

        var solution = problem.Solve(work: 10);

        Assert.Equal((2800, 0), (solution.Value, solution.Moves));
    }

    [Fact]
    public void The_search_stops_at_the_target_gap()
    {
        var problem = new RandomProblems(1, Features.None, hostCount: 100, serviceCount: 300).Next();

        var solution = EsppSolver.Solve(problem, new() { TargetGap = 2, WorkLimit = long.MaxValue }, TestContext.Current.CancellationToken);

        Assert.InRange(solution.Gap, 0, 2);
    }
}
