using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Gangs;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Scoring;

/// <summary>A node named "Ab2" is in block A and its rack b, and holds one pod.</summary>
public class TopologyTests
{
    private static readonly CollocationSpec Near = new() { PreferredKeys = ["rack", "block"] };

    [Theory]
    [InlineData("Aa6 Ab3 Ac4", 3, "Ab")]
    [InlineData("Aa2 Ab2 Ba3 Ca1 Cb1 Cc1 Cd1 Ce1", 4, "Aa Ab")]
    [InlineData("Aa1 Ab1 Ac3 Ad2 Ba1", 5, "Ac Ad")]
    [InlineData("Aa2 Ba4 Ca3 Da1", 5, "Ba Da")]
    public void A_set_takes_the_tightest_of_the_narrowest_domains_or_else_the_fewest(string racks, int pods, string expected) =>
        Assert.Equal(expected, Racks(Cluster(racks).Put(Gang("job", pods, Near)).Settle(), "job"));

    [Fact]
    public void An_unused_block_is_left_whole()
    {
        var world = Cluster("Aa4 Ab4 Ba6 Bb2").Running(Make.Service("other", "gold", 1, 1), "Bb0");

        Assert.Equal("Ba", Racks(world.Put(Gang("job", 4, Near)).Settle(), "job"));
    }

    [Fact]
    public void Sets_that_arrive_together_each_get_a_rack_and_no_value_is_lost()
    {
        var world = Cluster("Aa4 Ab4 Ac3")
            .Put(Gang("x", 4, Near), Gang("y", 3, Near), Gang("z", 3, Near), Make.Service("plain", "gold", 1, 1))
            .Settle();

        Assert.All(["x", "y", "z"], name => Assert.Equal(2, Racks(world, name).Length));
        Assert.Equal(11, world.Bound(""));
    }

    [Fact]
    public void A_scale_up_joins_its_running_pods()
    {
        var world = Cluster("Aa2 Ab5").Running(Gang("job", 2, Near), "Ab0", "Ab1").Settle();

        Assert.Equal("Ab", Racks(world.Put(Gang("job", 4, Near)).Settle(), "job"));
    }

    [Fact]
    public void A_required_level_makes_a_set_wait_and_says_so()
    {
        var world = Cluster("Aa2 Ab2").Put(Gang("job", 3, new("rack"))).Settle();

        Assert.Matches("in one rack", world.WaitOf("job")!.Message);
    }

    [Fact]
    public void Components_each_take_a_rack_within_the_sets_block()
    {
        var world = Cluster("Aa3 Ba2 Bb1 Bc3 Ca2").Put(TwoRoles("job", new("block"))).Settle();

        Assert.Equal(["Bc", "Ba"], world.Set("job").Components.Select(component => RacksOf(component.Bound)));
    }

    [Fact]
    public void A_component_that_fits_no_rack_is_named()
    {
        var world = Cluster("Aa2 Ab2 Ac2").Put(TwoRoles("job", null)).Settle();

        Assert.Matches("component prefill needs .* in one rack", world.WaitOf("job")!.Message);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_rack_is_cleared_by_the_fewest_moves(bool byComponent)
    {
        var world = Cluster("Aa3 Ab3 Ac2 Ad2")
            .Running(Make.Service("one", "silver", 1, 1), "Aa0")
            .Running(Make.Service("two", "silver", 2, 1), "Ab0", "Ab1");

        world.Put(byComponent ? TwoRoles("job", null) : Gang("job", 3, new("rack"))).Settle();

        Assert.Equal(["evict one Aa0"], world.Evictions);
        Assert.Equal(("Aa", 1), (RacksOf(world.Set("job").Components[0].Bound), world.Set("one").BoundCount));
    }

    [Theory]
    [InlineData("espp.dev/required-topology: rack", "Ab")]
    [InlineData("kueue.x-k8s.io/podset-required-topology: rack", "Ab")]
    [InlineData("espp.dev/preferred-topology: 'rack, block'", "Ab")]
    [InlineData("kueue.x-k8s.io/podset-preferred-topology: rack", "Ab")]
    [InlineData("kueue.x-k8s.io/podset-slice-required-topology: rack", "")]
    public void An_annotation_keeps_a_plain_Job_together_or_is_refused(string annotation, string expected)
    {
        var world = Cluster("Aa2 Ab3 Ac2")
            .Put([Make.Job("job", 3), .. Workloads.Pods("job", 3, "Job/job", annotations: annotation)])
            .Settle();

        Assert.Equal(expected, Racks(world, "job"));
        Assert.Equal(expected == "" ? "UnsupportedField" : null, world.Set("job").Hold?.Reason);
    }

    [Theory]
    [InlineData("", 5)]
    [InlineData(", kueue.x-k8s.io/podset-group-name: both", 0)]
    public void Roles_have_a_rack_each_unless_they_name_one_group(string group, int bound)
    {
        var jobs = $"replicatedJobs: [{Workloads.ReplicatedJob("a", 3)}, {Workloads.ReplicatedJob("b", 2)}]";
        var wanted = Read<Pod>($"metadata: {{name: p, annotations: {{kueue.x-k8s.io/podset-required-topology: rack{group}}}}}").Collocation;
        Pod[] pods = [.. Workloads.JobSetPods("set", "a", 3), .. Workloads.JobSetPods("set", "b", 2)];

        var world = Cluster("Aa2 Ab3")
            .Put(Workloads.Workload<JobSet>("set", jobs))
            .Put(pods.Select(pod => pod with { Collocation = wanted }));

        Assert.Equal(bound, world.Settle().Bound("set"));
    }

    [Fact]
    public void A_set_with_components_in_racks_is_placed_whenever_it_can_be() =>
        Assert.All(Enumerable.Range(1, 60), seed =>
        {
            var random = new Random(seed);
            int[] sizes = [.. Enumerable.Range(0, 12).Select(_ => random.Next(12) switch { 0 => 3, 1 or 2 => 2, _ => 1 })];
            var world = Cluster(string.Join(' ', sizes.Select((size, rack) => $"A{(char)('a' + rack)}{size}")));

            world.Put(TwoRoles("job", null)).Settle();

            Assert.Equal(sizes.Contains(3) && sizes.Count(size => size >= 2) >= 2 ? 5 : 0, world.Set("job").BoundCount);
        });

    /// <param name="racks">Each as its block, its name and its number of nodes.</param>
    private static World Cluster(string racks) =>
        new World(new() { LonePodDelay = TimeSpan.Zero }).Put(
            from rack in racks.Split(' ')
            from index in Enumerable.Range(0, rack[2] - '0')
            let node = Make.Node($"{rack[..2]}{index}", 1)
            select node with { Labels = node.Labels.With("block", rack[..1]).With("rack", rack[..2]) }
        );

    private static ElasticService Gang(string name, int pods, CollocationSpec? collocation) =>
        Make.Service(name, "gold", pods, 1).With(new PlacementSpec { Collocation = collocation });

    private static ElasticService TwoRoles(string name, CollocationSpec? collocation)
    {
        var service = Gang(name, 1, collocation);
        var role = service.Spec.Components[0] with { Collocation = new("rack") };
        return service with
        {
            Spec = service.Spec with
            {
                Components = [role with { Name = "prefill", Replicas = 3 }, role with { Name = "decode", Replicas = 2 }],
            },
        };
    }

    private static string RacksOf(IEnumerable<Pod> pods) =>
        string.Join(' ', pods.Select(pod => pod.NodeName![..2]).Distinct().Order(StringComparer.Ordinal));

    private static string Racks(World world, string set) => RacksOf(world.Set(set).Bound);
}
