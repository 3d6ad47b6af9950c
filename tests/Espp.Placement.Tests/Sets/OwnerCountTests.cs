using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Sets;

public class OwnerCountTests
{
    private readonly World world = new World().Put(Enumerable.Range(0, 8).Select(index => Node($"n{index}", 4)));

    private int Demanded => world.Set("web").Demanded;

    [Theory]
    [InlineData(2, 8, 6, 6)]
    [InlineData(2, 5, 6, 5)]
    [InlineData(2, null, 6, 6)]
    [InlineData(null, 8, 6, 6)]
    [InlineData(null, null, 6, 4)]
    [InlineData(null, null, 3, 3)]
    [InlineData(2, 8, 1, 1)]
    [InlineData(2, 8, 0, 0)]
    public void A_running_component_follows_its_owner_down_always_and_up_within_its_range(int? min, int? max, int owner, int demanded)
    {
        world.Put(Ranged(min, max), Deployment("web", 4)).Put(Pods(4)).Settle();

        world.Put(Deployment("web", owner)).Put(Pods(owner).Skip(4));
        Pods(4).Skip(owner).ToList().ForEach(world.Remove);
        world.Settle();

        Assert.Equal((demanded, demanded), (Demanded, world.Set("web").BoundCount));
    }

    [Fact]
    public void A_restart_after_a_scale_down_gets_its_replacement_and_costs_nothing_else()
    {
        world.Put(SelectorService("web", "gold", 4), Deployment("web", 4)).Put(Pods(4)).Settle().Put(Deployment("web", 3));
        Pods(4).Skip(2).ToList().ForEach(world.Remove);

        world.Put(DeploymentPod("web", 9, 1)).After(TimeSpan.FromHours(1));

        Assert.Equal((3, ServicePhase.Placed), (world.Set("web").BoundCount, world.Set("web").Phase));
        Assert.Empty(world.Evictions);
    }

    [Fact]
    public void A_scaled_down_set_that_lost_every_pod_starts_again()
    {
        world.Put(SelectorService("web", "gold", 4), Deployment("web", 4)).Put(Pods(4)).Settle().Put(Deployment("web", 3));
        Pods(4).ToList().ForEach(world.Remove);
        world.Settle().Restart();

        Assert.Equal(3, world.Put(Pods(3)).Settle().Set("web").BoundCount);
    }

    [Fact]
    public void A_new_gang_waits_for_the_owner_that_it_lacks()
    {
        world.Put(SelectorService("web", "gold", 3), Job("workers", 2, app: "web"));
        world.Put(JobPod("workers", 0, 1, app: "web"), JobPod("workers", 1, 1, app: "web")).Settle();
        Assert.Empty(world.History);

        world.Put(Job("master", 1, app: "web"), JobPod("master", 0, 1, app: "web")).Settle();
        Assert.Equal(3, world.Set("web").BoundCount);
    }

    [Fact]
    public void A_replacement_is_bound_although_its_set_stays_short()
    {
        world.Put(SelectorService("web", "gold", 4)).Put(Pods(4)).Settle();
        Pods(4).Skip(2).ToList().ForEach(world.Remove);

        world.Put(DeploymentPod("web", 8, 1)).Settle();
        Assert.Equal((3, ServicePhase.Degraded), (world.Set("web").BoundCount, world.Set("web").Phase));

        world.Put(DeploymentPod("web", 9, 1)).Settle();
        Assert.Equal(ServicePhase.Placed, world.Set("web").Phase);
    }

    [Fact]
    public void An_owner_of_an_unknown_kind_is_followed_by_its_pods() =>
        Assert.Equal(6, world.Put(Ranged(2, 8)).Put(Pods(6)).Settle().Set("web").BoundCount);

    [Fact]
    public void A_rollouts_surge_is_not_a_scale_up()
    {
        world.Put(Ranged(2, 8)).Put(Pods(4)).Settle().Put(DeploymentPod("web", 0, 1, revision: "2"));

        Assert.Equal(4, Demanded);
    }

    [Fact]
    public void The_scale_subresource_overrules_the_owner_where_it_names_the_component()
    {
        var service = Ranged(2, 8);
        var scaled = service.Spec with { Scale = new() { Component = "main", Replicas = 5 } };

        world.Put(service with { Spec = scaled }, Deployment("web", 7));

        Assert.Equal(5, Demanded);
    }

    [Fact]
    public void Owners_are_found_whichever_comes_first_and_forgotten_when_they_stop_matching()
    {
        world.Put(Deployment("web", 6), Ranged(2, 8));
        Assert.Equal(6, Demanded);

        world.Put(Deployment("canary", 1) with { TemplateLabels = Deployment("web", 0).TemplateLabels });
        Assert.Equal(7, Demanded);

        world.Put(Deployment("canary", 1), Deployment("web", 2) with { Key = new("elsewhere", "web") });
        Assert.Equal(6, Demanded);

        world.Put(Ranged(2, 8).With(component => component with { Selector = new() { MatchLabels = new([new("app", "canary")]) } }));
        Assert.Equal(2, Demanded);

        world.Remove(Deployment("canary", 1));
        Assert.Equal(4, Demanded);
    }

    [Theory]
    [InlineData(false, 1)]
    [InlineData(true, 2)]
    public void A_pod_that_exits_0_has_completed_unless_it_was_interrupted(bool wasInterrupted, int demanded)
    {
        var ended = JobPod("web", 1, 1, "n1") with { Phase = PodPhase.Succeeded, WasInterrupted = wasInterrupted };

        world.Put(SelectorService("web", "gold", 2), JobPod("web", 0, 1, "n0"), ended);

        Assert.Equal(demanded, Demanded);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(-60, 2)]
    public void A_finished_role_is_not_missing_but_an_earlier_run_says_nothing(int boundAfterMinutes, int demanded)
    {
        var launcher = JobPod("launcher", 0, 1, "n1", app: "web") with
        {
            Phase = PodPhase.Succeeded,
            BoundAt = World.Start.AddMinutes(boundAfterMinutes),
        };

        world.Put(SelectorService("web", "gold", 2), JobPod("worker", 0, 1, app: "web"), launcher);

        Assert.Equal(demanded, Demanded);
    }

    [Fact]
    public void A_StatefulSet_that_makes_its_pods_in_order_comes_back_after_an_eviction()
    {
        world.Put(SelectorService("web", "gold", 3), Ordered(3), OrderedPod(0, "n0"), OrderedPod(1, "n1"), OrderedPod(2, "n2")).Settle();
        world.Set("web").Bound.ToList().ForEach(world.Remove);
        world.Settle();

        foreach (var ordinal in Enumerable.Range(0, 3))
        {
            Assert.Equal(ordinal + 1, world.Put(OrderedPod(ordinal)).Settle().Set("web").BoundCount);
        }
    }

    [Fact]
    public void A_StatefulSet_that_makes_its_pods_in_order_can_grow_and_still_misses_a_lost_pod()
    {
        world.Put(Ranged(1, 8), Ordered(1), OrderedPod(0, "n0")).Settle().Put(Ordered(3));
        Assert.Equal(2, world.Put(OrderedPod(1)).Settle().Set("web").BoundCount);
        Assert.Equal(3, world.Put(OrderedPod(2)).Settle().Set("web").BoundCount);

        world.Remove(OrderedPod(2));

        Assert.True(world.Settle().Set("web").IsPartial);
    }

    private static StatefulSet Ordered(int replicas) =>
        Manifest.Read<StatefulSet>(
            $$"""{metadata: {name: web}, spec: {replicas: {{replicas}}, template: {metadata: {labels: {app: web} } } } }"""
        );

    private static Pod OrderedPod(int ordinal, string? node = null) =>
        DeploymentPod("web", ordinal, 1, node) with
        {
            Controller = new("StatefulSet", "web", "web"),
        };

    private static IEnumerable<Pod> Pods(int count) => Enumerable.Range(0, count).Select(ordinal => DeploymentPod("web", ordinal, 1));

    private static ElasticService Ranged(int? min, int? max) =>
        SelectorService("web", "gold", 4).With(component => component with { MinReplicas = min, MaxReplicas = max });
}
