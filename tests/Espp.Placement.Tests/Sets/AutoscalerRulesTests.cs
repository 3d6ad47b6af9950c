using System.Text.Json;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Sets;
using Espp.Placement.Tests.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Sets;

public class AutoscalerRulesTests
{
    private readonly World world = new World().Put(Node("a", 8), Node("b", 8));

    [Theory]
    [InlineData(0, 5)]
    [InlineData(1, 2)]
    [InlineData(2, 4)]
    public void A_simulation_from_the_pods_own_specs_fits_as_many_as_the_set_allows(int maxPerDomain, int fitting)
    {
        var service = Spread(maxPerDomain);
        var state = Manifest.LayoutOf(Node("a", 8), Node("b", 8));
        var placed = 0;
        foreach (var pod in Enumerable.Range(0, 5).Select(ordinal => AsAutoscalersSeeIt(service, ordinal)))
        {
            if (world.Cluster.Nodes.Keys.FirstOrDefault(node => state.Check(pod, node) is null) is { } node)
            {
                state.Add(pod, node);
                placed++;
            }
        }

        Assert.Equal(fitting, placed);
    }

    [Fact]
    public void A_successor_may_share_a_node_with_its_predecessor_but_not_with_a_selected_member()
    {
        var service = Service("shop", "gold", 1, 1, image: "v2");
        var selected = SelectorService("db", "gold", 1).Spec.Components[0] with { Name = "db" };
        service = service with { Spec = service.Spec with { Components = [.. service.Spec.Components, selected] } };
        var predecessor = AsAutoscalersSeeIt(Service("shop", "gold", 1, 1), 0).RunningOn("a", World.Start);
        var state = Manifest.LayoutOf(Node("a", 8), Node("b", 8), predecessor, DeploymentPod("db", 0, 1, "b"));

        var successor = AsAutoscalersSeeIt(service, 1);

        Assert.Null(state.Check(successor, "a"));
        Assert.NotNull(state.Check(successor, "b"));
    }

    [Fact]
    public void A_templates_own_rules_are_kept()
    {
        var own = $"{Manifest.Avoiding("noisy", "zone")}, {Manifest.Spreading("shop", Placement.Objects.Node.HostnameLabel)}";

        var apart = AsAutoscalersSeeIt(Spread(1).WithTemplate($"spec: {{{own}}}"), 0).Constraints;
        var spread = AsAutoscalersSeeIt(Spread(2).WithTemplate($"spec: {{{own}}}"), 0).Constraints;

        Assert.Equal("zone", apart.AntiAffinity[0].TopologyKey);
        Assert.Equal(1, Assert.Single(spread.Spreads).MaxSkew);
    }

    [Fact]
    public void A_changed_rule_rolls_nothing_and_the_copy_on_running_pods_does_not_bind_us()
    {
        world.Put(Spread(1).With(component => component with { Replicas = 2 })).Settle();

        world.Put(Spread(0)).Settle();

        Assert.Equal(5, world.Set("shop").BoundCount);
        Assert.Empty(world.Evictions);
    }

    [Fact]
    public void A_selector_component_is_told_what_to_add()
    {
        world.Put(SelectorService("web", "gold", 3)).Put(Enumerable.Range(0, 3).Select(ordinal => DeploymentPod("web", ordinal, 1)));

        Assert.Contains("a required podAntiAffinity on kubernetes.io/hostname", world.Settle().WaitOf("web")!.Message);
    }

    private static ElasticService Spread(int maxPerDomain) =>
        Service("shop", "gold", 5, 1).With(new PlacementSpec { AntiCollocation = new() { MaxPerDomain = maxPerDomain } });

    /// <summary>The reader skips our copy of the rule only on pods that name our scheduler.</summary>
    private static Pod AsAutoscalersSeeIt(ElasticService service, int ordinal)
    {
        var component = new World().Put(service).Set(service.Name).Components[0];
        var manifest = PodTemplates.Manifest(service, component, $"pod-{ordinal}");
        manifest["spec"]!["schedulerName"] = "default-scheduler";
        return (Pod)KubernetesKinds.Pod.Read(JsonSerializer.SerializeToElement(manifest));
    }
}
