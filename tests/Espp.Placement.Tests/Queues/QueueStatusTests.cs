using System.Text.Json;
using Espp.Placement.Api;
using Espp.Placement.Reporting;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Queues.Teams;

namespace Espp.Placement.Tests.Queues;

public class QueueStatusTests
{
    public static TheoryData<string, string> Faults =>
        new()
        {
            { "cycle", "spec.parent: y leads back to this queue" },
            { "orphan", "spec.parent: ServiceQueue nowhere does not exist" },
            { "children", "spec.guarantee.cpu: the children of y are guaranteed more" },
            { "limit", "spec.limit.cpu: is under the guarantee" },
        };

    [Theory]
    [MemberData(nameof(Faults))]
    public void A_fault_names_its_field_and_stalls_nobody(string fault, string message)
    {
        ServiceQueue[] faulty = fault switch
        {
            "cycle" => [Queue("x", parent: "y"), Queue("y", parent: "x")],
            "orphan" => [Queue("x", parent: "nowhere")],
            "children" => [Queue("x", 3, parent: "y"), Queue("y", 2)],
            _ => [Queue("x", 3, limit: 2)],
        };
        var world = Nodes(8).Put(faulty).Put(Queue("sound", 4), Gang("x", "one", "silver", 2), Gang("sound", "two", "silver", 4)).Settle();

        var statuses = Statuses(world);

        Assert.Equal("False", statuses["x"].Conditions[0].Status);
        Assert.StartsWith(message, statuses["x"].Conditions[0].Message, StringComparison.Ordinal);
        Assert.Equal("True", statuses["sound"].Conditions[0].Status);
        Assert.Equal((2, 4), (world.CoresOf("x"), world.CoresOf("sound")));
    }

    [Fact]
    public void Guarantees_beyond_the_cluster_are_scaled_by_weight_until_it_grows()
    {
        var world = Nodes(9).Put(Queue("a", 8, weight: 3), Queue("b", 8), Queue("modest", 1));

        var scaled = Statuses(world);
        var grown = Statuses(world.Put(Make.Node("more", 8)));

        Assert.Equal(["cpu=6", "cpu=2", "cpu=1"], scaled.Values.Select(status => status.Summary.Guarantee));
        Assert.Equal(["True", "True", "False"], scaled.Values.Select(status => status.Conditions[1].Status));
        Assert.Equal(["cpu=8", "cpu=8"], grown.Values.Select(status => status.Summary.Guarantee));
    }

    [Fact]
    public void The_status_counts_descendants_and_is_not_written_again_while_nothing_changes()
    {
        var world = Nodes(4).Put(Queue("dept", 3), Queue("a", 1, parent: "dept")).Put(Singles("a", 6)).Settle();

        var statuses = Statuses(world);

        Assert.Equal((new QueueSummary("cpu=4", "cpu=1", null, "cpu=3"), 2), (statuses["a"].Summary, statuses["a"].WaitingSets));
        Assert.Equal((new QueueSummary("cpu=4", "cpu=3", null, "cpu=1"), 2), (statuses["dept"].Summary, statuses["dept"].WaitingSets));
        Assert.Empty(Statuses(world.After(TimeSpan.FromDays(1))));
    }

    [Fact]
    public void A_new_leader_knows_a_queues_past_use()
    {
        var world = Nodes(4).Put(Queue("a")).Put(Singles("a", 4)).Settle();
        Statuses(world);
        world.Now += TimeSpan.FromHours(6);

        world.Restart();

        Assert.Equal(0.5, world.Settle().Context.RecentShares[Queue("a").Key]);
    }

    [Fact]
    public void Showback_splits_fees_and_borrowing_at_the_months_end_and_names_the_sets_with_no_ledger()
    {
        var world = Nodes(8);
        world.Now = World.Start.AddMonths(1).AddHours(-10);
        world.Put(Queue("a", 1), Gang("a", "shop", "gold", 2), Gang("b", "batch", "silver", 1)).Put(Singles("a", 1)).Settle();
        Statuses(world);
        Showback Month(int index) => Showback.Of(world.Cluster, World.Start.AddMonths(index), world.Now.AddHours(15), null);

        var (first, second) = (Month(0).Namespaces, Month(1).Namespaces);

        Assert.Equal([(null, "b", 10), ("a", "a", 40)], first.Select(row => (row.Queue, row.Namespace, row.Fees)));
        Assert.Equal([5, 20], second.Select(row => row.Fees));
        Assert.Equal((20, 10), (first[1].BorrowedHours["cpu"], second[1].BorrowedHours["cpu"]));
        Assert.Equal(["a-0"], first[1].WithoutLedger.Select(set => set.Object.Name));
    }

    private static ServiceQueueStatus ReadBack(ServiceQueueStatus status) =>
        JsonSerializer.Deserialize<ServiceQueueStatus>(JsonSerializer.Serialize(status, ApiJson.Options), ApiJson.Options)!;

    /// <summary>Stores the statuses that are due, and returns them.</summary>
    private static Dictionary<string, ServiceQueueStatus> Statuses(World world)
    {
        var changes = new QueueReport(world.Context).Changes().ToList();
        world.Put(changes.Select(change => change.Queue with { Status = ReadBack(change.Status) }));
        return changes.ToDictionary(change => change.Queue.Name, change => change.Status);
    }
}
