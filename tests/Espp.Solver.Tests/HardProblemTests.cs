using Espp.Solver.Enumeration;
using Espp.Solver.Tests.Support;

namespace Espp.Solver.Tests;

/// <summary>Kinds of problem on which greedy passes and ejection chains stall.</summary>
public sealed class HardProblemTests
{
    public static TheoryData<int> Seeds => [1, 2, 3];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Sizes_that_all_differ_are_packed_whole(int seed)
    {
        var problem = new PlantedProblems(seed).Pieces(hostCount: 150, required: false);

        var solution = problem.Solve(work: 500);

        Assert.Equal(problem.Services.Count, solution.Placements.Count);
        Assert.NotNull(Referee.Judge(problem, solution));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Required_services_that_greedy_cannot_place_are_placed(int seed)
    {
        var problem = new PlantedProblems(seed).Pieces(hostCount: 150, required: true);

        Assert.Equal(SolveStatus.Unknown, problem.Solve(SolveMethod.Greedy).Status);
        Assert.Equal(SolveStatus.Feasible, problem.Solve(work: 200).Status);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Values_by_host_are_assigned_within_a_percent_of_the_bound(int seed)
    {
        var problem = new PlantedProblems(seed).Assignment(hostCount: 15, jobCount: 300);

        var solution = problem.Solve(work: 200);

        Assert.InRange(solution.Gap, 0, 1);
        Assert.Equal(solution.Value, Assert.NotNull(Referee.Judge(problem, solution)).Value);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Hosts_that_never_pay_stay_shut_while_gangs_fill_the_other_racks(int seed)
    {
        var (problem, optimum) = new PlantedProblems(seed).Racks(paying: 20);

        var solution = problem.Solve(work: 200);

        Assert.InRange(solution.Value, 0.98 * optimum, optimum + 1e-6);
    }

    [Fact]
    public void A_valuable_service_evicts_the_cheap_ones_that_its_rule_keeps_it_from()
    {
        string[] hosts = [.. Enumerable.Range(0, 300).Select(index => $"h{index}")];
        var problem = new Problem
        {
            Hosts = [.. hosts.Select(name => Build.Host(name, 8, zone: name))],
            Services =
            [
                Tagged(Build.Pending("quiet", 1, 10, count: 20), "quiet"),
                .. hosts.Select(host => Tagged(Build.Running($"noisy-{host}", 1, 1, host), "noisy") with { Pinned = true }),
            ],
            Rules = [new ApartRule { TopologyKey = "zone", Tag = "quiet", CountedTag = "noisy" }],
        };

        Assert.Equal(200 + 280, problem.Solve(work: 50).Value);

        static Service Tagged(Service service, string tag) => service with { Items = [service.Items[0] with { Tags = [tag] }] };
    }

    [Fact]
    public void Amounts_whose_sum_would_overflow_never_overbook_a_host()
    {
        const long huge = long.MaxValue - 1000;
        var problem = new Problem
        {
            Hosts = [.. Enumerable.Range(0, 20).Select(index => Build.Host($"h{index}", huge))],
            Services =
            [
                .. Enumerable.Range(0, 100).Select(index => Build.Pending($"s{index}", huge - index, 1) with { Required = index < 20 }),
            ],
        };

        Assert.Equal(20, problem.Solve(work: 50).Value);
    }

    [Fact]
    public void Column_generation_never_ends_below_greedy()
    {
        var problem = new PlantedProblems(1).Pieces(hostCount: 50, required: false);

        Assert.True(problem.Solve(SolveMethod.ColGen, work: 100).Value >= problem.Solve(SolveMethod.Greedy).Value);
    }

    [Fact]
    public void The_exact_search_remembers_only_its_latest_states()
    {
        var memory = new StateMemory(statesPerGeneration: 10);

        for (var state = 0UL; state < 1000; state++)
        {
            memory.Set(state, state);
        }

        Assert.Equal(990, Assert.NotNull(memory.Find(990)));
        Assert.Equal(980, Assert.NotNull(memory.Find(980)));
        Assert.Null(memory.Find(979));
    }
}
