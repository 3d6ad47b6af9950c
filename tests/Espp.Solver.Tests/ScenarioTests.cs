using Espp.Solver.Tests.Support;
using static Espp.Solver.Tests.Support.Build;

namespace Espp.Solver.Tests;

public sealed class ScenarioTests
{
    [Fact]
    public void Platinum_displaces_the_cheapest_sufficient_silver_set_and_nothing_else()
    {
        var solution = new Problem
        {
            Hosts = [Host("a", 8), Host("b", 8)],
            Services =
            [
                Running("tiny", 1, 0.032, "a", "b"),
                Running("cheap", 3, 0.096, "a", "b"),
                Running("dear", 4, 0.128, "a", "b"),
                Pending("platinum", 3, 0.384, count: 2),
            ],
        }.Solve();

        Assert.Equal(["dear", "platinum", "tiny"], solution.Placements.Keys.Order());
        Assert.Equal((0, 0.0), (solution.Moves, solution.Gap));
    }

    [Theory]
    [InlineData(false, 1)]
    [InlineData(true, 0)]
    public void A_set_that_fits_after_one_small_move_gets_that_move_unless_it_is_forbidden(bool pinned, int moves)
    {
        Service[] running = [Running("left", 2, 5, "a"), Running("right", 3, 5, "b")];
        var solution = new Problem
        {
            Hosts = [Host("a", 8), Host("b", 8)],
            Services = [.. running.Select(service => service with { MigrationCost = 0.1, Pinned = pinned }), Pending("large", 7, 4)],
        }.Solve();

        Assert.Equal(moves, solution.Moves);
        Assert.Equal(pinned ? 10 : 13.5, solution.Value);
    }

    [Fact]
    public void An_equal_newcomer_does_not_replace_what_runs()
    {
        var solution = new Problem
        {
            Hosts = [Host("a", 4), Host("b", 2)],
            Services = [Pending("new", 3, 1), Running("old", 3, 1, "a")],
        }.Solve();

        Assert.Equal(["old"], solution.Placements.Keys);
    }

    [Theory]
    [InlineData(4, "grown")]
    [InlineData(3, "as-is")]
    public void A_scale_up_is_taken_if_it_fits_and_never_costs_the_running_set(long spareCpu, string expected)
    {
        var asIs = Running("as-is", 4, 1, "a") with { Group = "shop", Required = true, Pinned = true };
        var grown = asIs with { Name = "grown", Items = [asIs.Items[0] with { Count = 2 }] };
        var problem = new Problem { Hosts = [Host("a", 4), Host("b", spareCpu)], Services = [grown, asIs, Pending("rich", 4, 0.5)] };

        Assert.All(Enum.GetValues<SolveMethod>(), method => Assert.Equal([expected], problem.Solve(method).Placements.Keys));
    }

    [Fact]
    public void Light_load_consolidates_when_hosts_cost_to_open()
    {
        var solution = new Problem
        {
            Hosts = [.. "abc".Select(name => Host($"{name}", 6) with { OpeningCost = 1 })],
            Services = [.. "abc".Select(name => Running($"on-{name}", 2, 2, $"{name}") with { MigrationCost = 0.1 })],
        }.Solve();

        Assert.Single(solution.Placements.Keys.SelectMany(solution.HostsOf).Distinct());
        Assert.Equal(6 - 1 - 0.4, solution.Value, 1e-9);
    }

    [Fact]
    public void A_displaced_instance_moves_within_its_zone()
    {
        var solution = new Problem
        {
            Hosts = [Host("drained", 0, "east"), Host("far", 2, "west"), Host("near", 4, "east")],
            Services = [Running("db", 2, 10, "drained") with { MigrationCost = 0.5 }],
            MigrationDistances = [new("zone", 0.2)],
        }.Solve();

        Assert.Equal(["near"], solution.HostsOf("db"));
        Assert.Equal(9, solution.Value);
    }

    [Theory]
    [InlineData(11, true)]
    [InlineData(10, false)]
    public void A_size_factor_is_applied_in_decimal(long capacity, bool fits)
    {
        var slow = Host("slow", capacity) with { SizeFactors = new Dictionary<string, double> { ["cpu"] = 1.1 } };

        Assert.Equal(
            fits,
            new Problem { Hosts = [slow], Services = [Pending("job", 10, 1)] }
                .Solve()
                .Placements.ContainsKey("job")
        );
    }

    [Theory]
    [InlineData(SolveMethod.Auto)]
    [InlineData(SolveMethod.ColGen)]
    [InlineData(SolveMethod.Direct)]
    [InlineData(SolveMethod.Greedy)]
    public void A_preference_breaks_ties(SolveMethod method)
    {
        var item = Item(1, 1) with
        {
            HostPreferences = new Dictionary<string, int> { ["a"] = -1, ["c"] = 5 },
        };
        var problem = new Problem
        {
            Hosts = [Host("a", 1), Host("b", 2), Host("c", 9)],
            Services = [new() { Name = "web", Items = [item] }],
        };

        Assert.Equal(["c"], problem.Solve(method).HostsOf("web"));
    }

    [Fact]
    public void A_core_is_priced_at_what_the_marginal_service_pays()
    {
        var problem = new Problem
        {
            Hosts = [Host("a", 6000)],
            Services = [Pending("gold", 2000, 8), .. "xyz".Select(name => Pending($"silver-{name}", 2000, 2))],
        };

        Assert.Equal(0.001, problem.Solve().Prices["a"]["cpu"], 1e-9);
    }

    [Fact]
    public void Required_services_that_cannot_all_fit_are_infeasible()
    {
        var solution = new Problem
        {
            Hosts = [Host("a", 5), Host("b", 5)],
            Services = [.. "xyz".Select(name => Pending($"{name}", 3, 1) with { Required = true })],
        }.Solve();

        Assert.Equal(SolveStatus.Infeasible, solution.Status);
        Assert.Empty(solution.Placements);
    }

    [Fact]
    public void With_no_hosts_only_penalties_are_left()
    {
        var problem = new Problem { Hosts = [], Services = [Pending("web", 1, 1) with { Penalty = 3 }, Pending("idle", 1, 1, count: 0)] };

        Assert.All(Enum.GetValues<SolveMethod>(), method =>
            Assert.Equal((-3, -3), (problem.Solve(method).Value, problem.Solve(method).Bound))
        );
    }

    [Fact]
    public void The_largest_amounts_do_not_overflow()
    {
        var problem = new Problem
        {
            Hosts = [Host("a", long.MaxValue)],
            Services = [Pending("x", long.MaxValue - 1, 3), Pending("y", long.MaxValue / 2, 2), Pending("z", 3, 2)],
        };

        Assert.Equal(4, problem.Solve(work: 20).Value);
        Assert.All(Enum.GetValues<SolveMethod>(), method => Assert.NotNull(Referee.Judge(problem, problem.Solve(method, work: 20))));
    }

    [Fact]
    public void Huge_counts_on_few_hosts_are_solved()
    {
        Service[] services =
        [
            Pending("dense", 1, 1.1, count: 60_000),
            Pending("left", 1, 1, count: 50_000),
            Pending("right", 1, 1, count: 50_000),
        ];
        var problem = new Problem
        {
            Hosts = [Host("a", 100_000)],
            Services = [.. services.Select(service => service with { MaxPerHost = 0 })],
        };

        Assert.Equal(["left", "right"], problem.Solve().Placements.Keys.Order());
    }

    [Fact]
    public void A_cancelled_solve_keeps_what_runs()
    {
        var problem = new Problem { Hosts = [Host("a", 4)], Services = [Running("old", 3, 1, "a"), Pending("new", 4, 9)] };

        var solution = EsppSolver.Solve(problem, null, new CancellationToken(canceled: true));

        Assert.Equal(["old"], solution.Placements.Keys);
        Assert.True(solution.Bound >= 9);
    }
}
