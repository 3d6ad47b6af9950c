using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class PodGroupTests : OperatorScenario
{
    private static readonly GangApi SchedulerPlugins = new("scheduling.x-k8s.io/v1alpha1", "spec.minMember", (pod, group) =>
        pod.Labelled("scheduling.x-k8s.io/pod-group", group)
    );
    private static readonly GangApi Volcano = new("scheduling.volcano.sh/v1beta1", "spec.minMember", (pod, group) =>
        pod.Annotated("scheduling.k8s.io/group-name", group)
    );

    [Theory, EveryBackend]
    public Task A_scheduler_plugins_group_is_placed_whole(Backend backend) => IsPlacedWholeAsStandIn(backend, SchedulerPlugins);

    [Theory, EveryBackend]
    public Task A_volcano_group_is_placed_whole(Backend backend) => IsPlacedWholeAsStandIn(backend, Volcano);

    [Theory, EveryBackend]
    public async Task A_native_group_is_placed_whole(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4));
        if (backend == Backend.Embedded)
        {
            await Definitions.InstallAsync(Cluster.Api, Definitions.StandIn(Native("v1beta1").Kind));
        }

        var served = Array.Find([Native("v1"), Native("v1beta1"), Native("v1alpha2")], api => Cluster.Serves(api.Kind));
        Assert.SkipWhen(served is null, "This API server has no PodGroups in scheduling.k8s.io. They came with Kubernetes 1.36.");

        await IsPlacedWhole(served);
        await Eventually(() => Assert.Equal("True", Cluster.Find(served.Kind, "train").Condition("PodGroupScheduled").Text("status")));
    }

    [Theory, EveryBackend]
    public async Task A_group_bids_with_its_annotated_class_or_the_default(Backend backend)
    {
        await Given(backend, [.. Tiers(), Class("standard", 3).Set("spec.default", true), Node("a", cpu: 8)]);
        await Definitions.InstallAsync(Cluster.Api, Definitions.StandIn(Volcano.Kind));
        Cluster.Apply(
            Volcano.Group("silver", 2).Annotated("espp.dev/service-class", "silver"),
            Volcano.Group("platinum", 2).Annotated("espp.dev/service-class", "platinum"),
            Volcano.Group("plain", 2)
        );
        Cluster.Apply(
            from app in (string[])["silver", "plain", "platinum"]
            from number in (int[])[1, 2]
            select Volcano.Member(app, number)
        );

        await StartOperator();

        await UntilReady("platinum", 2);
        await UntilReady("plain", 2);
        Assert.Empty(Cluster.NodesOf("silver"));
    }

    [Theory, EveryBackend]
    public async Task A_volcano_group_of_ours_goes_through_its_phases_and_another_s_is_left_alone(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4));
        await Definitions.InstallAsync(Cluster.Api, Definitions.StandIn(Volcano.Kind));
        Task UntilGroupIs(string phase) => Eventually(() => Assert.Equal(phase, Cluster.Find(Volcano.Kind, "ours").Text("status.phase")));

        Cluster.Apply(Volcano.Group("theirs", 2), Volcano.Group("ours", 2).Annotated("espp.dev/service-class", "gold"));
        await UntilGroupIs("Inqueue");
        Cluster.Apply(Volcano.Member("ours", 1), Volcano.Member("ours", 2));
        await UntilGroupIs("Running");
        await UntilReady("ours", 2);
        Cluster.Pods("ours").ForEach(pod => Cluster.Exit(pod, code: 0));
        await UntilGroupIs("Completed");

        Assert.Null(Cluster.Find(Volcano.Kind, "theirs").At("status"));
    }

    private static GangApi Native(string version) =>
        new($"scheduling.k8s.io/{version}", "spec.schedulingPolicy.gang.minCount", (pod, group) =>
            pod.Set("spec.schedulingGroup.podGroupName", group)
        );

    private async Task IsPlacedWholeAsStandIn(Backend backend, GangApi api)
    {
        await Running(backend, Node("a", cpu: 4));
        await Definitions.InstallAsync(Cluster.Api, Definitions.StandIn(api.Kind));
        await IsPlacedWhole(api);
        await Eventually(() => Assert.Equal("Running", Cluster.Find(api.Kind, "train").Text("status.phase")));
    }

    private async Task IsPlacedWhole(GangApi api)
    {
        Cluster.Apply(api.Member("train", 1), api.Member("train", 2), api.Group("train", 3));
        await UntilSettled(after: Brisk.LonePodDelay);
        Assert.Empty(EverBound);
        Cluster.Apply(api.Member("train", 3));
        await Eventually(() => Assert.All(Cluster.Pods(), pod => Assert.Equal("Unschedulable", SchedulingOf(pod).Text("reason"))));
        Assert.Empty(EverBound);

        // Two members then share a node: a group implies no anti-collocation.
        Cluster.Apply(Node("b", cpu: 2));
        await Eventually(() => Assert.Equal(["a", "a", "b"], Cluster.NodesOf("train")));
    }

    private sealed record GangApi(string ApiVersion, string SizeField, Func<JsonObject, string, JsonObject> Join)
    {
        public ResourceKind Kind { get; } = new(ApiVersion, "PodGroup", "podgroups");

        public JsonObject Group(string name, int size) => Manifest(Kind, name).Set(SizeField, size);

        public JsonObject Member(string group, int number) =>
            Join(Pod($"{group}-{number}", Template(cpu: 2).Labelled("app", group)), group);
    }
}
