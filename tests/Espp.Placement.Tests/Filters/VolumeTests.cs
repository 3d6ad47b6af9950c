using Espp.Placement.Filters;
using Espp.Placement.Objects;
using static Espp.Placement.Tests.Filters.ClusterStateTests;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Filters;

public sealed class VolumeTests
{
    private static readonly PersistentVolume OnA = AVolume("on-a", "local", Node.HostnameLabel, "a");
    private static readonly VolumeClaim BoundOnA = AClaim("data", "local") with { VolumeName = OnA.Name, IsBound = true };

    [Fact]
    public void Each_claim_gets_the_smallest_volume_that_no_other_has()
    {
        var state = LayoutOf(
            ANode("a"),
            ANode("b"),
            ALateClass("local"),
            AVolume("large", "local", Node.HostnameLabel, "a", "9Gi"),
            OnA,
            AClaim("one", "local"),
            AClaim("two", "local"),
            AClaim("three", "local")
        );
        var (one, two, three) = (
            APod("one", spec: Claiming("one")),
            APod("two", spec: Claiming("two")),
            APod("three", spec: Claiming("three"))
        );
        Assert.Equal(("a", "on-a"), (Feasible(state, one), VolumeOf(one)));
        state.Add(one, "a");
        Assert.Equal("large", VolumeOf(two));
        state.Add(two, "a");
        Assert.Equal(Constraint.VolumeUnavailable, state.Check(three, "a")?.Constraint);
        state.Remove(one, "a");
        Assert.Equal("on-a", VolumeOf(three));

        string? VolumeOf(Pod pod) => Assert.Single(VolumeClaims.StepsBeforeBind(state, pod, "a")).Volume?.Name;
    }

    [Fact]
    public void A_claim_to_be_provisioned_ties_its_pods_to_the_first_one_s_node()
    {
        var (state, pods) = (
            LayoutOf(ANode("a"), ANode("b"), ALateClass("disk", "csi.test"), AClaim("data", "disk")),
            Replicas("web", 2, spec: Claiming("data"))
        );
        Assert.Equal(new ClaimStep(AClaim("data", "disk"), "b", null), Assert.Single(VolumeClaims.StepsBeforeBind(state, pods[0], "b")));
        state.Add(pods[0], "b");
        Assert.Equal("b", Feasible(state, pods[1]));
    }

    [Fact]
    public void A_claim_that_is_not_usable_is_named()
    {
        Assert.Equal("claim data does not exist", Why());
        Assert.Equal("claim data is not bound yet", Why(AClaim("data", "local")));
        Assert.Equal("claim data is bound to volume on-a, which does not exist", Why(BoundOnA));
        Assert.Equal("claim data has lost its volume", Why(OnA, BoundOnA with { IsLost = true }));
        Assert.Equal("claim data is being deleted", Why(OnA, BoundOnA with { IsDeleting = true }));
        Assert.Null(Why(OnA, BoundOnA));

        static string? Why(params ClusterObject[] objects) =>
            PodChecks.Unschedulable(APod("p", spec: Claiming("data")), LayoutOf(objects).Snapshot)?.Message;
    }

    [Fact]
    public void An_ephemeral_claim_must_belong_to_its_pod()
    {
        var pod = APod("p", spec: "volumes: [{name: tmp, ephemeral: {}}]");
        Assert.Null(Why(pod.Uid));
        Assert.Equal("claim p-tmp was not created for this pod", Why("an-earlier-pod"));

        string? Why(string owner) =>
            PodChecks.Unschedulable(pod, LayoutOf(ALateClass("disk"), AClaim("p-tmp", "disk") with { OwnerUid = owner }).Snapshot)?.Message;
    }

    [Fact]
    public void Resource_claims_limit_a_pod_to_the_nodes_that_kube_scheduler_offers()
    {
        var (pod, snapshot) = (APod("p", spec: "resourceClaims: [{name: gpu}]"), LayoutOf().Snapshot);
        Assert.Contains("extender", PodChecks.Unschedulable(pod, snapshot)?.Message, StringComparison.Ordinal);

        var steered = pod with { SchedulerName = "default-scheduler" };
        Assert.Equal("", Feasible(LayoutOf(ANode("a"), ANode("b")), steered));
        Assert.Equal(
            "b",
            Feasible(
                LayoutOf(
                    ANode("a"),
                    ANode("b"),
                    new NodeOffer
                    {
                        Key = pod.Key,
                        Uid = pod.Uid,
                        Nodes = ["b"],
                    }
                ),
                steered
            )
        );
    }

    [Theory]
    [InlineData("{name: v, hostPath: {path: /data}}", "hostPath volume v")]
    [InlineData("{name: v, emptyDir: {}}", "emptyDir volume v")]
    [InlineData("{name: v, emptyDir: {medium: Memory}}", null)]
    [InlineData("{name: v, persistentVolumeClaim: {claimName: data}}", "node-local volume on-a")]
    public void Data_that_a_move_would_lose_is_named(string volume, string? expected) =>
        Assert.Equal(expected, PodChecks.LocalData(APod("p", spec: $"volumes: [{volume}]"), LayoutOf(OnA, BoundOnA).Snapshot));
}
