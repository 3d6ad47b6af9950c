using Espp.Operator.Actuation;
using Espp.Operator.Configuration;
using Espp.Operator.Reporting;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Espp.Placement;
using Espp.Placement.Cluster;
using Espp.Placement.Plans;

namespace Espp.Operator.Cycles;

/// <summary>The leader's loop. It never waits for the API server: writes go out beside it, and their effects show in a later snapshot.</summary>
internal sealed class Cycle
{
    private readonly RoleContext role;
    private readonly OperatorState state;
    private readonly Scheduler scheduler;
    private readonly Actuator actuator;
    private readonly PlanStore plans;
    private readonly PodController pods;
    private readonly JobResumer jobs;
    private readonly Reoptimizer reoptimizer;
    private ClusterSnapshot? previous;

    public Cycle(RoleContext role, OperatorState state)
    {
        (this.role, this.state) = (role, state);
        actuator = new(role);
        plans = new(role, actuator.BacklogClearedAsync);
        pods = new(role);
        jobs = new(role);
        reoptimizer = new(role, state);
        scheduler = new(role.Options.Policy with { RequireApproval = role.Options.Mode == OperatorMode.Approve }, plans.NewName);
        scheduler.Resume(role.Cache.Snapshot(role.Now), role.Now);
        var autoscaler = new Autoscaler(role, state);
        role.Repeat("reading metrics", autoscaler.PollAsync);
        role.Repeat("reporting", new Reporter(role, state, actuator.BacklogClearedAsync, pods, autoscaler).ReportAsync);
        role.Repeat("reporting on PodGroups", new GroupReporter(role, state, actuator.BacklogClearedAsync).ReportAsync);
        role.Repeat("reporting on queues", new QueueReporter(role, state, actuator.BacklogClearedAsync).ReportAsync);
        role.Repeat("checking nodes", new NodeFaults(role, state).PollAsync);
    }

    public void Run()
    {
        using var cycle = Instruments.StartCycle();
        var now = role.Now;
        var cluster = Instruments.Phase("snapshot", () => role.Cache.Snapshot(now));
        TakeOutcomes();

        var (commands, progressed) = Instruments.Phase("advance", () => scheduler.Advance(cluster, now));
        Instruments.Phase("act", () => Act(commands, progressed, cluster, now));

        var placing = Instruments.Phase("solve", () => scheduler.Plan(cluster, now, role.Ending));
        var optimizing = Instruments.Phase(
            "plan",
            () => reoptimizer.TakePlans(optimization => scheduler.Adopt(optimization, cluster, now))
        );
        foreach (var plan in placing.Concat(optimizing))
        {
            plans.Store(plan);
        }

        Instruments.Phase("report", () => Report(cluster, now));
        if (ReferenceEquals(cluster, previous) && commands.Count + progressed.Count + placing.Count + optimizing.Count == 0)
        {
            cycle.MarkIdle();
        }

        previous = cluster;
    }

    private void TakeOutcomes()
    {
        while (plans.Outcomes.TryDequeue(out var outcome))
        {
            scheduler.PlanStored(outcome.Name, outcome.Error);
        }

        var errors = new Dictionary<string, string>();
        while (role.Failures.TryDequeue(out var failure))
        {
            errors[failure.Tag] = failure.Error;
        }

        scheduler.ActionsFailed(errors);
    }

    private void Act(
        IReadOnlyList<ActuatorCommand> commands,
        IReadOnlyList<RunningPlan> progressed,
        ClusterSnapshot cluster,
        DateTimeOffset now
    )
    {
        // The extender must know of a grant before kube-scheduler is woken for it.
        if (commands.Count > 0 && role.Options.ViaExtender)
        {
            Publish(cluster, now);
        }

        actuator.Send(commands);
        plans.Record(progressed, cluster);
        var context = scheduler.Context(cluster, now);
        pods.Reconcile(context);
        actuator.Claims.Reconcile(context);
        jobs.Reconcile(cluster);
    }

    private void Report(ClusterSnapshot cluster, DateTimeOffset now)
    {
        Publish(cluster, now);

        // A burst of binds gets the processor first.
        if (!actuator.HasBacklog)
        {
            reoptimizer.StartIfDue(state.View!.Context);
        }
    }

    private void Publish(ClusterSnapshot cluster, DateTimeOffset now) =>
        state.Publish(
            new(role, scheduler.Context(cluster, now))
            {
                LastSolve = reoptimizer.LastSolve,
                Blocked = reoptimizer.Blocked,
                OptimizerIdleAt = reoptimizer.IdleAt,
            }
        );
}
