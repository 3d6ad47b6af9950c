using System.Collections.Concurrent;
using System.Globalization;
using Espp.Operator.Cycles;
using Espp.Operator.Kube;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Execution;
using Espp.Placement.Planning;

namespace Espp.Operator.Actuation;

/// <summary>Keeps PlacementPlans in the cluster: writes each before it starts, records its progress, and prunes old ones.</summary>
/// <param name="afterBinds">Completes when a write that can wait may go.</param>
internal sealed class PlanStore(Term term, Func<Task> afterBinds)
{
    private const int TicksBetweenBindProgress = 5;

    private readonly string termName = Guid.NewGuid().ToString("N")[..4];
    private readonly Throttle inOrder = new(1, term.Ending);
    private readonly Dictionary<string, RunningPlan> unrecorded = [];
    private readonly ConcurrentDictionary<string, bool> pruning = new();
    private int count;

    /// <summary>Plans whose write has ended, with the error if it failed.</summary>
    public ConcurrentQueue<(string Name, string? Error)> Outcomes { get; } = new();

    /// <summary>Names sort by age.</summary>
    public string NewName() => $"{term.Now.ToString("yyyyMMdd-HHmmss", CultureInfo.InvariantCulture)}-{count++ % 10_000:D4}-{termName}";

    public void Store(RunningPlan plan) => term.Spawn("storing a plan", async () =>
        {
            term.Log.PlanStarted(plan.Name, plan.Spec.Summary);
            var body = new
            {
                Names.ApiVersion,
                Kind = nameof(PlacementPlan),
                Metadata = new { plan.Name },
                Spec = PlanSize.Stored(plan.Spec),
            };
            var reply = await inOrder.RunAsync(() => term.Api.PostAsync(Paths.Plans, body, term.Ending));

            // The name is ours alone, so a plan that has it already is our own first attempt.
            var isStored =
                reply.IsSuccess || (reply.IsConflict && (await term.Api.GetAsync($"{Paths.Plans}/{plan.Name}", term.Ending)).IsSuccess);
            if (isStored && !plan.IsExecuting)
            {
                Record(plan);
            }

            Outcomes.Enqueue((plan.Name, isStored ? null : $"the plan could not be written: {reply.Error}"));
            term.Cache.Changed.Raise();
        });

    public void Record(IEnumerable<RunningPlan> progressed, ClusterSnapshot cluster)
    {
        foreach (var plan in progressed)
        {
            Record(plan);
        }

        var finished = cluster
            .All<PlacementPlan>()
            .Where(plan => plan.Status?.FinishedAt is not null && (plan.Spec.DryRun || term.Role == Role.Leader));
        foreach (
            var plan in finished
                .GroupBy(plan => (plan.Spec.Purpose == PlanPurpose.Place, plan.Spec.DryRun))
                .SelectMany(plans => plans.OrderByDescending(plan => plan.Key).Skip(term.Options.PlansKept))
                .Where(plan => pruning.TryAdd(plan.Name, true))
        )
        {
            term.Spawn("pruning a plan", () => PruneAsync(plan.Name));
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
            term.Log.PlanGivenUp(plan.Name, plan.Status(term.Now).Message);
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

        term.Spawn("recording a plan", () => WriteProgressAsync(plan.Name));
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
                await term.Delay(term.Options.Tick / 10);
            }

            if (Latest().Spec.Purpose == PlanPurpose.Place)
            {
                await afterBinds();
            }

            var plan = Latest();
            var reply = await term.Api.PatchAsync($"{Paths.Plans}/{name}/status", new { Status = plan.Status(term.Now) }, term.Ending);
            if (reply.IsTransient || reply.IsConflict)
            {
                await term.Delay(term.Options.Tick);
                continue;
            }

            if (!reply.IsSuccess && !reply.IsNotFound)
            {
                term.Log.RequestFailed($"{Paths.Plans}/{name}/status", reply.Error);
            }

            lock (unrecorded)
            {
                if (ReferenceEquals(unrecorded[name], plan) && unrecorded.Remove(name))
                {
                    return;
                }
            }
        }
    }

    private async Task PruneAsync(string name)
    {
        await afterBinds();
        await term.Api.DeleteAsync($"{Paths.Plans}/{name}", null, term.Ending);

        // Until the watch shows it gone, it would be deleted again in every cycle.
        await term.Delay(term.Options.PollInterval);
        pruning.TryRemove(name, out _);
    }
}
