using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.RefereeTests;

public sealed class BeneficiaryRuleTests : StagedCluster
{
    [Theory, Catches(Rule.DisruptionHasABeneficiary)]
    public void A_partial_set_is_released_for_nobody(Rule rule)
    {
        var leftover = OnlyPodOf(replicas: 2);
        WritePlan("Release", Eviction(leftover));

        Evict(leftover);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.DisruptionHasABeneficiary)]
    public void A_pod_is_moved_although_the_newcomer_goes_elsewhere(Rule rule)
    {
        var moved = OnlyPodOf(replicas: 1);
        WritePlan("Optimize", Replacement(moved, "b"), Eviction(moved), Binding(Launch(), "c"));

        Evict(moved);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.DisruptionHasABeneficiary)]
    public void A_pod_is_evicted_for_one_that_was_deleted_long_ago(Rule rule)
    {
        var victim = VictimOfADeletedPod();
        PassDoubt();

        Evict(victim);

        AssertBroken(rule);
    }

    [Fact]
    public void The_beneficiary_may_have_been_deleted_a_moment_ago()
    {
        Evict(VictimOfADeletedPod());

        AssertLegal();
    }

    [Theory, Catches(Rule.DisruptionHasABeneficiary)]
    public void A_pod_is_replaced_although_its_template_has_not_changed(Rule rule)
    {
        var pod = OnlyPodOf(replicas: 1);
        WritePlan("Replace", Eviction(pod));

        Evict(pod);

        AssertBroken(rule);
    }

    [Fact]
    public void A_tenants_rollout_may_replace_its_pod()
    {
        var shop = Add("shop", replicas: 1, cpu: 1);
        var pod = Run(shop, "a")[0];
        shop.Revision++;
        WritePlan("Replace", Eviction(pod));

        Evict(pod);

        AssertLegal();
    }

    [Theory, Catches(Rule.PreemptionPolicyIsHonoured)]
    public void A_pod_is_evicted_for_one_that_never_preempts(Rule rule)
    {
        var victim = OnlyPodOf(replicas: 1);
        var polite = Pending(Add(new("polite", replicas: 1, Now) { Cpu = 4, NeverPreempts = true }));
        WritePlan("Optimize", Eviction(victim), Binding(polite, "a"));

        Evict(victim);

        AssertBroken(rule);
    }

    private StoredObject OnlyPodOf(int replicas) => Run(Add("shop", replicas, cpu: 1), "a")[0];

    private StoredObject VictimOfADeletedPod()
    {
        var victim = OnlyPodOf(replicas: 1);
        var launch = Launch();
        WritePlan("Optimize", Eviction(victim), Binding(launch, "a"));
        Api.Delete(launch.Path);
        return victim;
    }
}
