using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Simulator.Replay;
using Espp.Simulator.Replay.Workloads;

namespace Espp.Cli.Tests.Simulate;

/// <summary>Periods of 10 hours, small enough to reckon by hand. A restart takes 6 minutes, and a victim 30 seconds to leave.</summary>
public class ReplayTests
{
    private const double Grace = 30 / 3600.0;

    private static readonly ServiceClass Silver = Class("silver", 1);
    private static readonly ServiceClass Gold = Class("gold", 3);

    [Fact]
    public void An_eviction_costs_every_contender_the_same()
    {
        var (ours, priority, firstCome) = Replay(1, Tenant("cheap", Silver, 4, (0, 1)), Tenant("dear", Gold, 4, (2, 1), (5, 0)));

        // Silver pays for 2 hours, and for 5 less its restart. Gold pays for 3 less the victim's grace.
        Assert.All([ours, priority], result =>
        {
            Assert.Equal((4 * 6.9) + (12 * (3 - Grace)), result.Revenue, precision: 4);
            Assert.Equal(0.1 * 4 * 6.9, result.Credits, precision: 4);
            Assert.Equal((1, 1, 0), (result.Breaches, result.Evictions, result.Moves));
        });
        Assert.Equal(40, firstCome.Net, precision: 4);
        Assert.Equal((1, 0), (firstCome.Breaches, firstCome.Evictions));
    }

    [Fact]
    public void A_move_takes_its_service_down_for_a_restart()
    {
        // Two fillers leave each node half empty.
        Tenant[] tenants =
        [
            Tenant("spread", Silver, 2, (0, 2), (2, 0)) with
            {
                MaxPerNode = 1,
            },
            Tenant("a", Silver, 2, (1, 1)),
            Tenant("b", Silver, 2, (1, 1)),
            Tenant("wide", Silver, 4, (3, 1)),
        ];

        var (ours, priority, _) = Replay(2, tenants);

        Assert.Equal((0, 1), (ours.Evictions, ours.Moves));
        Assert.Equal(8 + 36, priority.Revenue, precision: 4);
        Assert.Equal(8 + 36 - (2 * 0.1) + (4 * (7 - Grace)), ours.Revenue, precision: 4);
    }

    [Fact]
    public void A_scale_up_that_does_not_fit_keeps_the_fees_and_spends_the_budget()
    {
        var (ours, priority, firstCome) = Replay(1, Tenant("app", Silver, 3, (0, 1), (4, 2), (6, 1)));

        Assert.All([ours, priority, firstCome], result =>
            Assert.Equal((30, 3, 1), (Math.Round(result.Revenue, 4), Math.Round(result.Credits, 4), result.Breaches))
        );
    }

    [Fact]
    public void Priority_greedy_evicts_no_more_than_it_needs()
    {
        var (_, priority, _) = Replay(
            2,
            [.. Enumerable.Range(1, 4).Select(number => Tenant($"cheap-{number}", Silver, 2, (0, 1))), Tenant("dear", Gold, 2, (1, 1))]
        );

        Assert.Equal(1, priority.Evictions);
    }

    [Fact]
    public void First_come_lets_a_set_pass_one_that_does_not_fit()
    {
        var (_, _, firstCome) = Replay(
            1,
            Tenant("held", Silver, 3, (0, 1)),
            Tenant("wide", Gold, 4, (1, 1)),
            Tenant("small", Silver, 1, (2, 1))
        );

        Assert.Equal(30 + 8, firstCome.Revenue, precision: 4);
    }

    private static ServiceClass Class(string name, double price) =>
        new()
        {
            Key = ObjectKey.ClusterScoped(name),
            Spec = new()
            {
                HourlyPrice = new Dictionary<string, double> { [Resources.Cpu] = price },
                Availability = 95,
                Credits = [new(95, 10)],
                BillingPeriod = "10h",
            },
        };

    private static Tenant Tenant(string name, ServiceClass serviceClass, int cores, params (int Hour, int Pods)[] demands) =>
        new(
            name,
            serviceClass,
            [new("main", WorkloadOptions.Size(cores, 0, 0))],
            0,
            Array.ConvertAll(demands, demand => new DemandChange(TimeSpan.FromHours(demand.Hour), [demand.Pods]))
        );

    /// <param name="nodes">Of 4 cores each.</param>
    private static (ReplayResult Ours, ReplayResult Priority, ReplayResult FirstCome) Replay(int nodes, params Tenant[] tenants)
    {
        var workload = new Workload(
            "test",
            new([], TimeSpan.FromHours(10), TimeSpan.FromHours(1), 1, 1),
            [
                .. Enumerable
                    .Range(1, nodes)
                    .Select(number => new Node
                    {
                        Key = ObjectKey.ClusterScoped($"node-{number}"),
                        Allocatable = WorkloadOptions.Size(4, 0, 0, pods: 110),
                    }),
            ],
            tenants
        );
        var outcomes = Comparison
            .Of(
                workload,
                new PlacementPolicy { WorkLimit = 50, Threads = 1 },
                TimeSpan.FromMinutes(6),
                (_, _) => { },
                TestContext.Current.CancellationToken
            )
            .Outcomes;
        return (outcomes[0], outcomes[1], outcomes[2]);
    }
}
