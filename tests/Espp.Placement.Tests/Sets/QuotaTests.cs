using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Sets;

public class QuotaTests
{
    private readonly World world = new World().Put(Service("shop", "gold", 4, 1), Quota(hard: 3, used: 1));

    [Theory]
    [InlineData(3, 1, false)]
    [InlineData(3, 3, false)]
    [InlineData(4, 2, false)]
    [InlineData(3, 0, true)]
    [InlineData(5, 1, true)]
    public void A_refused_set_is_tried_again_only_when_more_of_the_quota_is_left(int hard, int used, bool isTried)
    {
        var refused = Attempt();

        world.Put(Quota(hard, used));

        Assert.Equal(isTried, Attempt().MayFareBetterThan(refused));
    }

    [Fact]
    public void Another_namespaces_quota_changes_nothing_but_the_removal_of_its_own_does()
    {
        var refused = Attempt();

        world.Put(Quota(99, 0) with { Key = new("elsewhere", "quota") });
        Assert.False(Attempt().MayFareBetterThan(refused));

        world.Remove(Quota(0, 0));
        Assert.True(Attempt().MayFareBetterThan(refused));
    }

    [Fact]
    public void An_edit_of_the_service_earns_another_try()
    {
        var refused = Attempt();

        world.Put(Service("shop", "gold", 4, 1, image: "v2"));

        Assert.True(Attempt().MayFareBetterThan(refused));
    }

    [Theory]
    [InlineData(4, false)]
    [InlineData(5, true)]
    public void So_does_a_long_wait(int minutes, bool isTried)
    {
        var refused = Attempt();

        world.Now += TimeSpan.FromMinutes(minutes);

        Assert.Equal(isTried, Attempt().MayFareBetterThan(refused));
    }

    [Theory]
    [InlineData(0, 3)]
    [InlineData(2, 1)]
    public void Only_the_pods_that_cannot_run_without_the_refused_ones_are_given_up(int running, int unusable)
    {
        world.Put(Node("a", 4), Node("b", 4), Service("shop", "gold", running, 1)).Settle().Put(Service("shop", "gold", 4, 1)).Step();

        world.Remove(world.Set("shop").Pending.Last());

        Assert.True(OwnedPods.AreTooFew(world.Set("shop")));
        Assert.Equal(unusable, OwnedPods.Unusable(world.Set("shop")).Count());
    }

    private static ResourceQuota Quota(int hard, int used) =>
        Manifest.Read<ResourceQuota>(
            $$"""{metadata: {name: quota}, status: {hard: {requests.cpu: {{hard}} }, used: {requests.cpu: {{used}} } } }"""
        );

    private QuotaAttempt Attempt() => QuotaAttempt.Start(world.Set("shop"), world.Cluster, world.Now);
}
