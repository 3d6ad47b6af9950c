using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Previews;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Disruptions;

public class JobSurvivalTests
{
    private readonly World world = new();

    [Theory]
    [InlineData(8, "Counted", "EvictionApi")]
    [InlineData(7, "Counted", "SuspendJob")]
    [InlineData(0, "Ignored", "EvictionApi")]
    [InlineData(99, "Fatal", "SuspendJob")]
    public void A_gang_is_stopped_in_a_way_that_its_Job_survives(int backoffLimit, string effect, string method)
    {
        Gang(Job("train", 8) with { BackoffLimit = backoffLimit, EvictionEffect = Enum.Parse<EvictionEffect>(effect) }).Settle();

        Assert.Equal(Enumerable.Repeat(Enum.Parse<StopMethod>(method), 8), world.StopMethods);
        Assert.Equal("a", world.NodesOf("new"));
    }

    [Fact]
    public void A_failure_that_the_Job_has_yet_to_count_is_counted()
    {
        var failed = JobPod("train", 9, 1, "a") with { Phase = PodPhase.Failed, IsUncounted = true };

        Gang(Job("train", 8) with { BackoffLimit = 8 }).Put(failed).Settle();

        Assert.Equal([StopMethod.SuspendJob], world.StopMethods.Distinct());
    }

    [Fact]
    public void A_managed_Job_is_evicted_within_its_retries_and_protected_beyond_them()
    {
        var job = Job("train", 8) with { Manager = "Kueue" };
        AssertProtected(Gang(job), "an eviction could fail Job train, and Kueue decides whether it is suspended");

        world.Put(job with { BackoffLimit = 8 }).Settle();

        Assert.Equal([StopMethod.EvictionApi], world.StopMethods.Distinct());
    }

    [Fact]
    public void A_Job_with_a_deadline_is_protected() =>
        AssertProtected(Gang(Job("train", 8) with { HasDeadline = true, BackoffLimit = 99 }), "activeDeadlineSeconds");

    [Fact]
    public void A_Job_that_cannot_be_read_is_protected()
    {
        Gang(Job("train", 8)).Remove(Job("train", 8));

        AssertProtected(world, "Job train cannot be read");
    }

    [Fact]
    public void A_suspension_keeps_to_the_disruption_budgets()
    {
        var budget = Budget("train", 7) with { Selector = new() { MatchLabels = new([new("app", "train")]) } };

        AssertProtected(Gang(Job("train", 8)).Put(budget), "PodDisruptionBudget train");
    }

    [Fact]
    public void A_plan_stops_if_the_Job_uses_up_its_retries_before_it_starts()
    {
        var job = Job("train", 8) with { Manager = "Kueue", BackoffLimit = 8 };
        Gang(job).Step();
        Assert.Single(world.Optimize().Plans);

        Assert.Empty(world.Put(job with { Failures = 1 }).Settle().History);
    }

    [Fact]
    public void A_lone_pod_of_a_Job_without_retries_takes_the_others_with_it()
    {
        LonePods(Job("train", 3) with { BackoffLimit = 0 }).Put(Class("urgent", 5), Service("new", "urgent", 1, 4)).Settle();

        Assert.Equal([StopMethod.SuspendJob, StopMethod.SuspendJob, StopMethod.SuspendJob], world.StopMethods);
    }

    [Fact]
    public void A_Job_is_not_suspended_for_a_set_that_pays_for_only_one_of_its_pods()
    {
        LonePods(Job("train", 3) with { BackoffLimit = 0 }).Put(Service("new", "gold", 1, 4));

        Assert.Empty(world.Settle().History);
    }

    [Fact]
    public void A_Job_is_not_suspended_over_a_protected_pod()
    {
        LonePods(Job("train", 3) with { BackoffLimit = 0 }).Put(JobPod("train", 2, 4, "n2") with { DoNotEvict = true });

        Assert.Empty(world.Put(Service("new", "platinum", 1, 4)).Settle().History);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Plans_that_run_side_by_side_share_a_Jobs_retries(bool arriveTogether)
    {
        LonePods(Job("train", 4) with { BackoffLimit = 2, Manager = "Kueue" });
        foreach (var index in Enumerable.Range(0, 4))
        {
            world.Put(Service($"new{index}", "platinum", 1, 4));
            if (!arriveTogether)
            {
                world.RunWithSlowVictims();
            }
        }

        Assert.Equal([StopMethod.EvictionApi, StopMethod.EvictionApi], world.RunWithSlowVictims().StopMethods);
    }

    [Fact]
    public void One_beneficiary_does_not_spend_more_retries_than_the_Job_has()
    {
        LonePods(Job("train", 3) with { BackoffLimit = 2, Manager = "Kueue" }).Put(Service("new", "platinum", 3, 4));

        Assert.Empty(world.Settle().History);
    }

    private static void AssertProtected(World world, string reason)
    {
        Assert.Empty(world.Settle().History);
        Assert.Contains(reason, Assert.Single(ProtectedSet.InTheWayOf(world.Set("new"), world.Context)).Reason);
    }

    /// <summary>The Job's pods fill the only node, which a dearer set wants.</summary>
    private World Gang(Job job) =>
        world
            .Put(Node("a", 8), job, SelectorService("train", "silver", 8).Packed(), Service("new", "platinum", 1, 8))
            .Put(Enumerable.Range(0, 8).Select(ordinal => JobPod("train", ordinal, 1, "a")));

    /// <summary>Each of the Job's pods is a silver set of its own, and fills a node.</summary>
    private World LonePods(Job job)
    {
        world.Put(job, Class("silver", 1).With(spec => spec with { Default = true }));
        foreach (var index in Enumerable.Range(0, job.Replicas))
        {
            world.Put(Node($"n{index}", 4), JobPod("train", index, 4, $"n{index}") with { IsUncounted = true });
        }

        return world;
    }
}
