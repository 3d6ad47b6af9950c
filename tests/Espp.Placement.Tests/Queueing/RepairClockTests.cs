using Espp.Placement.Objects;
using Espp.Placement.Queueing;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Queueing;

public class RepairClockTests
{
    private readonly World world = new World().Put(Node("a", 4), Node("b", 4));

    private bool IsOverdue => RepairClock.IsOverdue(world.Set("web"), world.Context);

    [Fact]
    public void No_deadline_runs_while_a_pod_stops_slowly()
    {
        var stopping = DeploymentPod("web", 1, 4, "b") with { DeletedAt = world.Now.AddMinutes(15) };
        world.Put(SelectorService("web", "gold", 2), DeploymentPod("web", 0, 4, "a"), stopping);

        Pass(TimeSpan.FromMinutes(14));

        Assert.False(IsOverdue);
        Assert.Contains("a pod is still stopping", world.WaitOf("web")!.Message);
    }

    [Fact]
    public void A_pod_that_outlives_its_grace_period_starts_the_clock()
    {
        var stuck = DeploymentPod("web", 1, 4, "b") with { DeletedAt = world.Now };
        world.Put(SelectorService("web", "gold", 2), DeploymentPod("web", 0, 4, "a"), stuck);

        Pass(world.Policy.TerminationSlack + TimeSpan.FromSeconds(1));
        Assert.False(IsOverdue);

        Pass(world.Policy.RepairDeadline);
        Assert.True(IsOverdue);
    }

    [Fact]
    public void The_clock_starts_only_when_a_Job_has_finished_backing_off()
    {
        var failed = JobPod("web", 1, 4, "b") with { Phase = PodPhase.Failed };
        world.Put(SelectorService("web", "gold", 2), Job("web", 2) with { Active = 1 }, JobPod("web", 0, 4, "a"), failed);
        Pass(TimeSpan.FromMinutes(6));
        Assert.False(IsOverdue);

        world.Put(Job("web", 2), JobPod("web", 2, 5));
        Pass(world.Policy.RepairDeadline / 2);
        Assert.False(IsOverdue);

        Pass(world.Policy.RepairDeadline / 2);
        Assert.True(IsOverdue);
    }

    [Fact]
    public void A_Failed_pod_that_lingers_strands_nothing()
    {
        var failed = DeploymentPod("web", 1, 4, "b") with { Phase = PodPhase.Failed };
        world.Put(SelectorService("web", "gold", 2), DeploymentPod("web", 0, 4, "a"), failed);

        Pass(TimeSpan.FromHours(1));

        Assert.Empty(RepairClock.Releasable(world.Set("web"), world.Context));
    }

    [Fact]
    public void A_repair_resets_the_clock()
    {
        var tooLarge = DeploymentPod("web", 1, 5);
        world.Put(SelectorService("web", "gold", 2), DeploymentPod("web", 0, 4, "a"), tooLarge);
        Pass(world.Policy.RepairDeadline);
        Assert.True(IsOverdue);

        world.Put(DeploymentPod("web", 1, 4, "b")).Step();
        world.Put(tooLarge).Step();

        Assert.False(IsOverdue);
    }

    private void Pass(TimeSpan time)
    {
        world.Step();
        world.Now += time;
        world.Step();
    }
}
