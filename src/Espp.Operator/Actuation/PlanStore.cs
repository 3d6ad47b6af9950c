using System.Collections.Concurrent;
using System.Globalization;
using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Operator.Actuation;

/// <summary>Keeps PlacementPlans in the cluster: writes each before it starts, records its progress, and prunes old ones.</summary>
/// <param name="afterBinds">Completes when a write that can wait may go.</param>
internal sealed class PlanStore(RoleContext role, Func<Task> afterBinds)
{
    private const int TicksBetweenBindProgress = 5;

    private readonly string nameSuffix = Guid.NewGuid().ToString("N")[..4];
    private readonly Throttle inOrder = new(1, role.Ending);
    private readonly Dictionary<string, RunningPlan> unrecorded = [];
    private readonly ConcurrentDictionary<string, bool> pruning = new();
    private int count;

    /// <summary>Plans whose write has ended, with the error if it failed.</summary>
    public ConcurrentQueue<(string Name, string? Error)> Outcomes { get; } = new();

    /// <summary>Names sort by age.</summary>
    public string NewName()
    {
        var serial = count++ % 10_000;
        return $"{role.Now.ToString("yyyyMMdd-HHmmss", CultureInfo.InvariantCulture)}-{serial:D4}-{nameSuffix}";
    }

    public void Store(RunningPlan plan) => role.Spawn("storing a plan", async () =>
        {
            role.Log.PlanStarted(plan.Name, plan.Spec.Summary);
            var body = new
            {
                Names.ApiVersion,
                Kind = nameof(PlacementPlan),
                Metadata = new { plan.Name },
                Spec = PlanSize.Stored(plan.Spec),
            };

            // Until its end is stored, a plan holds its room, its sets and its share of the cap for a standby or a new leader.
            while (FollowsUnrecordedEnd(plan))
            {
                await role.Delay(role.Options.Tick / 10);
            }

            var reply = await inOrder.RunAsync(() => role.Api.PostAsync(Paths.Plans, body, role.Ending));

            // The name is ours alone, so a plan that has it already is our own first attempt.
            var isStored =
                reply.IsSuccess || (reply.IsConflict && (await role.Api.GetAsync($"{Paths.Plans}/{plan.Name}", role.Ending)).IsSuccess);
            if (isStored && !plan.IsExecuting)
            {
                Record(plan);
            }

            Outcomes.Enqueue((plan.Name, isStored ? null : $"the plan could not be written: {reply.Error}"));
            role.Cache.Urgent.Raise();
            role.Cache.Changed.Raise();
        });

    public void Record(IEnumerable<RunningPlan> progressed, ClusterSnapshot cluster)
    {
        foreach (var plan in progressed)
        {
            Record(plan);
        }

        var finished = cluster
            .All<PlacementPlan>()
            .Where(plan => plan.Status?.FinishedAt is not null && (plan.Spec.DryRun || role.Kind == OperatorRole.Leader));
        var expired = finished
            .GroupBy(plan => (plan.Spec.Purpose == PlanPurpose.Place, plan.Spec.DryRun))
            .SelectMany(plans => plans.OrderByDescending(plan => plan.Key).Skip(role.Options.PlansKept));
        foreach (var plan in expired.Where(plan => !pruning.ContainsKey(plan.Name)))
        {
            pruning[plan.Name] = true;
            role.Spawn("pruning a plan", () => PruneAsync(plan.Name));
        }
    }

    private bool FollowsUnrecordedEnd(RunningPlan plan)
    {
        bool SharesNode(RunningPlan other) =>
            other.Spec.Actions.IntersectBy(plan.Spec.Actions.Select(action => action.Node), action => action.Node).Any();

        lock (unrecorded)
        {
            return unrecorded
                .Values.Where(other => other is { IsOver: true, Spec.Purpose: not PlanPurpose.Place })
                .Any(ended => (ended.IsPreemptive && plan.IsPreemptive) || SharesNode(ended));
        }
    }

    private void Record(RunningPlan plan)
    {
        if (plan.IsOver)
        {
            Instruments.CountPlan(plan.Spec.Purpose, plan.Phase);
        }

        if (plan.Phase is PlanPhase.Failed or PlanPhase.Expired)
        {
            role.Log.PlanGivenUp(plan.Name, plan.Status(role.Now).Message);
        }

        lock (unrecorded)
        {
            var hasWriter = unrecorded.ContainsKey(plan.Name);
            unrecorded[plan.Name] = plan;
            if (hasWriter)
            {
                return;
            }
        }

        role.Spawn("recording a plan", () => WriteProgressAsync(plan.Name));
    }

    /// <summary>Writes a plan's latest state until no newer one waits. A plan that only binds is given time to finish first, and then costs one write.</summary>
    private async Task WriteProgressAsync(string name)
    {
        RunningPlan Latest()
        {
            lock (unrecorded)
            {
                return unrecorded[name];
            }
        }

        while (true)
        {
            for (
                var waits = 0;
                Latest() is { Spec.Purpose: PlanPurpose.Place, IsOver: false } && waits < 10 * TicksBetweenBindProgress;
                waits++
            )
            {
                await role.Delay(role.Options.Tick / 10);
            }

            if (Latest().Spec.Purpose == PlanPurpose.Place)
            {
                await afterBinds();
            }

            var plan = Latest();
            var reply = await role.Api.PatchAsync($"{Paths.Plans}/{name}/status", new { Status = plan.Status(role.Now) }, role.Ending);
            if (reply.IsTransient || reply.IsConflict)
            {
                await role.Delay(role.Options.Tick);
                continue;
            }

            if (!reply.IsSuccess && !reply.IsNotFound)
            {
                role.Log.RequestFailed($"{Paths.Plans}/{name}/status", reply.Error);
            }

            lock (unrecorded)
            {
                if (ReferenceEquals(unrecorded[name], plan))
                {
                    unrecorded.Remove(name);
                    return;
                }
            }
        }
    }

    private async Task PruneAsync(string name)
    {
        await afterBinds();
        await role.Api.DeleteAsync($"{Paths.Plans}/{name}", null, role.Ending);

        // Until the watch shows it gone, it would be deleted again in every cycle.
        await role.Delay(role.Options.PollInterval);
        pruning.TryRemove(name, out _);
    }
}
