using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.RefereeTests;

public sealed class NominationRuleTests : StagedCluster
{
    [Theory, Catches(Rule.NominatedRoomIsKept)]
    public void A_bind_ignores_an_old_nomination(Rule rule)
    {
        var filler = Filler(cpu: 2);
        NominateThreeCoresOfA();
        PassDoubt();

        Bind(filler, "a");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NominatedRoomIsKept)]
    public void A_pod_that_is_newer_than_the_nomination_takes_its_room(Rule rule)
    {
        NominateThreeCoresOfA();

        Bind(Filler(cpu: 2), "a");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NominatedRoomIsKept)]
    public void A_bind_takes_the_room_that_the_nominees_victim_has_just_left(Rule rule)
    {
        var victim = Run(Add("batch", replicas: 1, cpu: 4), "a")[0];
        var filler = Filler(cpu: 2);
        NominateThreeCoresOfA();
        Api.Delete(victim.Path, graceSeconds: 0);

        Bind(filler, "a");

        AssertBroken(rule);
    }

    [Fact]
    public void A_new_nomination_may_be_overlooked()
    {
        var filler = Filler(cpu: 2);
        NominateThreeCoresOfA();

        Bind(filler, "a");

        AssertLegal();
    }

    [Fact]
    public void A_bind_may_take_what_the_nominee_leaves_over()
    {
        NominateThreeCoresOfA();

        Bind(Filler(cpu: 1), "a");

        AssertLegal();
    }

    private StoredObject Filler(int cpu) => Pending(Add("filler", replicas: 1, cpu));

    private void NominateThreeCoresOfA()
    {
        var urgent = Create(Pod("urgent", Template(cpu: 3).Labelled("app", World.Foreign)).Set("spec.schedulerName", "default-scheduler"));
        Api.Patch($"{urgent.Path}/status", JsonPaths.With("status.nominatedNodeName", "a"));
    }
}
