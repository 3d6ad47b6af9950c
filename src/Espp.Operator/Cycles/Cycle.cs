using Espp.Operator.Actuation;
using Espp.Operator.Reporting;
using Espp.Operator.Telemetry;
using Espp.Placement;
using Espp.Placement.Cluster;
using Espp.Placement.Execution;

namespace Espp.Operator.Cycles;

/// <summary>The leader's loop. It never waits for the API server: writes go out beside it, and their effects show in a later snapshot.</summary>
internal sealed class Cycle
{
    private readonly Term term;
    private readonly OperatorState state;
    private readonly Scheduler scheduler;
    private readonly Actuator actuator;
    private readonly PlanStore plans;
    private readonly PodKeeper pods;
    private readonly Reoptimizer reoptimizer;
    private ClusterSnapshot? previous;

    public Cycle(Term term, OperatorState state)
    {
        (this.term, this.state) = (term, state);
        actuator = new(term);
        plans = new(term, actuator.BacklogClearedAsync);
        pods = new(term);
        reoptimizer = new(term, state);
        scheduler = new(term.Options.Policy with { RequireApproval = term.Options.Mode == OperatorMode.Approve }, plans.NewName);
        scheduler.Resume(term.Cache.Snapshot(term.Now), term.Now);
        var usage = new UsageReader(term, state);
        term.Repeat("reading metrics", usage.PollAsync);
        term.Repeat("reporting", new Reporter(term, state, actuator.BacklogClearedAsync, pods, usage).ReportAsync);
        term.Repeat("checking nodes", new NodeFaults(term, state).PollAsync);
    }

    public void Run()
    {
        using var cycle = Instruments.StartCycle();
        var now = term.Now;
        var cluster = Instruments.Phase("snapshot", () => term.Cache.Snapshot(now));
        TakeOutcomes();

        var (commands, progressed) = Instruments.Phase("advance", () => scheduler.Advance(cluster, now));
        Instruments.Phase("act", () => Act(commands, progressed, cluster, now));

        var placing = Instruments.Phase("solve", () => scheduler.Plan(cluster, now, term.Ending));
        var optimizing = Instruments.Phase("plan", () => reoptimizer.TakePlan(optimization => scheduler.Adopt(optimization, cluster, now)));
        foreach (var plan in optimizing is null ? placing : [.. placing, optimizing])
        {
            plans.Store(plan);
        }

        Instruments.Phase("report", () => Report(cluster, now));
        if (ReferenceEquals(cluster, previous) && commands.Count + progressed.Count + placing.Count == 0 && optimizing is null)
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
        while (term.Failures.TryDequeue(out var failure))
        {
            errors[failure.Tag] = failure.Error;
        }

        scheduler.ActionsFailed(errors);
    }

    private void Act(IReadOnlyList<Command> commands, IReadOnlyList<RunningPlan> progressed, ClusterSnapshot cluster, DateTimeOffset now)
    {
        // The extender must know of a grant before kube-scheduler is woken for it.
        if (commands.Count > 0 && term.Options.ViaExtender)
        {
            Publish(cluster, now);
        }

        actuator.Send(commands);
        plans.Record(progressed, cluster);
        pods.Keep(scheduler.Situation(cluster, now));
    }

    private void Report(ClusterSnapshot cluster, DateTimeOffset now)
    {
        Publish(cluster, now);

        // A burst of binds gets the processor first.
        if (!actuator.HasBacklog)
        {
            reoptimizer.StartIfDue(state.View!.Situation);
        }
    }

    private void Publish(ClusterSnapshot cluster, DateTimeOffset now) =>
        state.Publish(
            new(term, scheduler.Situation(cluster, now))
            {
                LastSolve = reoptimizer.LastSolve,
                Blocked = reoptimizer.Blocked,
                OptimizerIdleAt = reoptimizer.IdleAt,
            }
        );
}
