using Espp.Operator.Tests.Harness;
using Espp.Operator.Tests.Soak.Rules;

namespace Espp.Operator.Tests.Soak.RefereeTests;

public sealed class BindRuleTests : StagedCluster
{
    [Theory, Catches(Rule.RefusedPodStaysUnbound)]
    public void A_pod_that_must_be_refused_is_bound(Rule rule)
    {
        var pod = Create(Pod("odd", Template(cpu: 1).Labelled("app", World.Unsupported)));

        Bind(pod, "a");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NodeIsNotOverbooked)]
    public void The_operators_own_binds_overbook_a_node(Rule rule)
    {
        Run(Add("first", replicas: 1, cpu: 3), "a");

        Run(Add("second", replicas: 1, cpu: 2), "a");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NodeIsNotOverbooked)]
    public void A_bind_ignores_another_schedulers_pod(Rule rule)
    {
        Foreign("a", cpu: 3);
        PassDoubt();

        Run(Add("shop", replicas: 1, cpu: 2), "a");

        AssertBroken(rule);
    }

    [Fact]
    public void Another_schedulers_newest_pod_may_be_overlooked()
    {
        Foreign("a", cpu: 3);

        Run(Add("shop", replicas: 1, cpu: 2), "a");

        AssertLegal();
    }

    [Theory, Catches(Rule.NodeSuitsThePod)]
    public void A_bind_ignores_a_taint(Rule rule)
    {
        Api.Apply(Node("tainted", cpu: 4).With("spec.taints", "[{key: reserved, effect: NoSchedule}]"));

        Run(Add("shop", replicas: 1, cpu: 1), "tainted");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NodeSuitsThePod)]
    public void A_bind_ignores_a_node_selector(Rule rule)
    {
        var shop = Add(new("shop", replicas: 1, Now) { Cpu = 1, NeedsSsd = true });

        Run(shop, "a");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.NodeSuitsThePod)]
    public void A_bind_ignores_a_cordon(Rule rule)
    {
        Cordon("a");
        PassDoubt();

        Run(Add("shop", replicas: 1, cpu: 1), "a");

        AssertBroken(rule);
    }

    [Fact]
    public void A_new_cordon_may_be_overlooked()
    {
        Cordon("a");

        Run(Add("shop", replicas: 1, cpu: 1), "a");

        AssertLegal();
    }

    [Theory, Catches(Rule.MembersKeepApart)]
    public void Two_members_share_a_node(Rule rule)
    {
        Run(Add("shop", replicas: 2, cpu: 1), "a", "a");

        AssertBroken(rule);
    }

    [Fact]
    public void A_successor_may_share_its_predecessors_node()
    {
        var shop = Add("shop", replicas: 1, cpu: 1);
        Run(shop, "a");
        shop.Revision++;

        Run(shop, "a");

        AssertLegal();
    }

    [Theory, Catches(Rule.MembersKeepApart)]
    public void Two_successors_share_a_node(Rule rule)
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        Run(shop, "a", "b");
        shop.Revision++;

        Run(shop, "a", "a");

        AssertBroken(rule);
    }

    [Fact]
    public void A_replacement_may_join_a_member_that_is_terminating()
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        Api.Delete(Run(shop, "a", "b")[0].Path);

        Run(shop, "a");

        AssertLegal();
    }

    [Fact]
    public void A_set_may_seem_to_run_just_after_it_lost_its_last_pod()
    {
        var shop = PairThatLostItsPodsAndItsRoom();

        Run(shop, "a");

        AssertLegal();
    }

    [Theory, Catches(Rule.WholeSetHasRoom)]
    public void A_set_that_lost_its_pods_long_ago_starts_again_in_part(Rule rule)
    {
        var shop = PairThatLostItsPodsAndItsRoom();
        PassDoubt();

        Run(shop, "a");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.WholeSetHasRoom)]
    public void A_set_of_five_starts_on_four_nodes(Rule rule)
    {
        Run(Add("shop", replicas: 5, cpu: 1), "a");

        AssertBroken(rule);
    }

    [Fact]
    public void A_set_that_moves_may_come_back_before_its_plan_has_freed_all_the_room()
    {
        MoveFirstPodOfPair(evictsBlocker: true);

        AssertLegal();
    }

    [Theory, Catches(Rule.WholeSetHasRoom)]
    public void A_set_that_moves_comes_back_although_its_plan_frees_no_room_for_the_rest(Rule rule)
    {
        MoveFirstPodOfPair(evictsBlocker: false);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.WholeSetHasRoom)]
    public void A_new_set_starts_before_its_plan_has_freed_all_the_room(Rule rule)
    {
        var blocker = Run(Add("batch", replicas: 1, cpu: 4), "b")[0];
        var shop = Add("shop", replicas: 2, cpu: 4, "platinum");
        var first = Pending(shop);
        Cordon("c", "d");
        PassDoubt();
        WritePlan("Optimize", Eviction(blocker), Binding(first, "a"), Binding(Pending(shop), "b"));

        Bind(first, "a");

        AssertBroken(rule);
    }

    [Fact]
    public void A_preemption_may_complete_its_scale_up_after_the_tenant_has_asked_for_more()
    {
        BindThirdPodByAnOldPlan(askedThen: 3);

        AssertLegal();
    }

    [Theory, Catches(Rule.WholeScaleUpHasRoom)]
    public void A_preemption_starts_a_scale_up_that_never_had_room(Rule rule)
    {
        BindThirdPodByAnOldPlan(askedThen: 5);

        AssertBroken(rule);
    }

    [Fact]
    public void The_rest_of_a_set_may_start_once_its_job_has_failed()
    {
        BindSideOfJobThatLostAPod(backoffLimit: 0);

        AssertLegal();
    }

    [Theory, Catches(Rule.WholeSetHasRoom)]
    public void The_rest_of_a_set_starts_although_its_job_lives_and_has_no_room(Rule rule)
    {
        BindSideOfJobThatLostAPod(backoffLimit: 1);

        AssertBroken(rule);
    }

    [Fact]
    public void A_set_with_partial_levels_may_start_small()
    {
        Run(Add(new("shop", replicas: 5, Now) { Cpu = 1, PartialLevels = true }), "a", "b");

        AssertLegal();
    }

    [Fact]
    public void The_pods_of_a_deleted_service_are_no_set()
    {
        var shop = Add("shop", replicas: 5, cpu: 1);
        shop.IsDeleted = true;

        Run(shop, "a", "a");

        AssertLegal();
    }

    [Fact]
    public void A_rollout_may_replace_the_pod_of_a_half_bound_scale_up()
    {
        RebindThirdPodOfFive(planEvicts: true);

        AssertLegal();
    }

    [Theory, Catches(Rule.WholeScaleUpHasRoom)]
    public void A_rollout_adds_a_pod_without_replacing_one(Rule rule)
    {
        RebindThirdPodOfFive(planEvicts: false);

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.WholeScaleUpHasRoom)]
    public void A_scale_up_to_five_starts_on_four_nodes(Rule rule)
    {
        var shop = TwoThatAskFor(5);
        PassDoubt();

        Run(shop, "c");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.WholeScaleUpHasRoom)]
    public void A_scale_up_starts_with_a_size_that_the_set_gave_up_long_ago(Rule rule)
    {
        var shop = TwoThatAskFor(3);
        var third = Run(shop, "c")[0];
        Resize(shop, 2);
        Delete(third);
        PassDoubt();
        Resize(shop, 5);
        PassDoubt();

        Run(shop, "c");

        AssertBroken(rule);
    }

    [Fact]
    public void A_pod_that_was_lost_just_after_a_scale_up_may_be_replaced_while_the_next_one_waits()
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        Run(shop, "a", "b");
        PassDoubt();
        Resize(shop, 3);
        Api.Delete(Run(shop, "c")[0].Path);
        Resize(shop, 5);
        PassDoubt();

        Run(shop, "c");

        AssertLegal();
    }

    [Fact]
    public void A_scale_up_that_fits_is_bound_pod_by_pod()
    {
        var shop = TwoThatAskFor(4);
        PassDoubt();

        Run(shop, "c", "d");

        AssertLegal();
    }

    [Fact]
    public void A_scale_up_may_go_on_to_a_size_that_was_asked_for_a_moment_ago()
    {
        var shop = TwoThatAskFor(4);
        PassDoubt();
        Resize(shop, 5);

        Run(shop, "c", "d");

        AssertLegal();
    }

    [Fact]
    public void A_rollout_may_add_a_pod_while_a_scale_up_waits()
    {
        var shop = TwoThatAskFor(5);
        PassDoubt();
        shop.Revision++;

        Run(shop, "c");

        AssertLegal();
    }

    [Fact]
    public void A_move_may_add_a_pod_while_a_scale_up_waits()
    {
        var shop = Add("shop", replicas: 1, cpu: 1);
        var moved = Run(shop, "a")[0];
        Resize(shop, 5);
        PassDoubt();
        var launch = Pending(Add("launch", replicas: 1, cpu: 4));
        WritePlan("Optimize", Replacement(moved, "b"), Eviction(moved), Binding(launch, "a"));

        Run(shop, "b");

        AssertLegal();
    }

    private void BindSideOfJobThatLostAPod(int backoffLimit)
    {
        var batch = new Tenant("batch", replicas: 1, Now)
        {
            Cpu = 1,
            SideCpu = 1,
            Workload = Workload.Job,
            BackoffLimit = backoffLimit,
        };
        Api.Delete(Start(batch, "b")[0].Path);
        Cordon("b", "c", "d");
        PassDoubt();
        Bind(Create(Pod("side", Template(cpu: 1).Labelled("app", batch.Name))), "a");
    }

    private Tenant PairThatLostItsPodsAndItsRoom()
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        var pods = Run(shop, "a", "b");
        Cordon("b", "c", "d");
        PassDoubt();
        Array.ForEach(pods, pod => Api.Delete(pod.Path));
        return shop;
    }

    private void RebindThirdPodOfFive(bool planEvicts)
    {
        var shop = TwoThatAskFor(4);
        var (third, successor) = (Run(shop, "c")[0], Pending(shop));
        Resize(shop, 5);
        Api.Delete(third.Path);
        PassDoubt();
        WritePlan("Replace", planEvicts ? [Eviction(third), Binding(successor, "c")] : [Binding(successor, "c")]);
        Bind(successor, "c");
    }

    private Tenant TwoThatAskFor(int replicas)
    {
        var shop = Add("shop", replicas: 2, cpu: 1);
        Run(shop, "a", "b");
        Resize(shop, replicas);
        return shop;
    }

    private void BindThirdPodByAnOldPlan(int askedThen)
    {
        var shop = TwoThatAskFor(askedThen);
        var third = Pending(shop);
        PassDoubt();
        WritePlan("Optimize", Binding(third, "c"));
        Resize(shop, 6);
        PassDoubt();
        Bind(third, "c");
    }

    /// <summary>Both pods leave a and b, and the first arrives on c while another set still fills d.</summary>
    private void MoveFirstPodOfPair(bool evictsBlocker)
    {
        var blocker = Run(Add("batch", replicas: 1, cpu: 4), "d");
        var shop = Add("shop", replicas: 2, cpu: 4);
        var moved = Run(shop, "a", "b");
        var launch = Add("launch", replicas: 2, cpu: 4, "platinum");
        var arriving = new[] { Pending(launch), Pending(launch) };
        var victims = evictsBlocker ? moved.Concat(blocker) : moved;
        WritePlan("Optimize", [.. victims.Select(Eviction), .. moved.Zip(["c", "d"], Replacement), .. arriving.Zip(["a", "b"], Binding)]);
        Array.ForEach(moved, pod => Evict(pod));
        Cordon("a", "b");
        PassDoubt();
        Run(shop, "c");
    }
}
