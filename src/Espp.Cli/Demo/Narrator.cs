using System.Diagnostics;
using Espp.Cli.Common;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Disruptions;
using Espp.Placement.Plans;
using Espp.Placement.Reporting;
using Espp.Placement.Value;

namespace Espp.Cli.Demo;

/// <summary>Watches a running operator, and tells what it has done.</summary>
internal sealed class Narrator(OperatorState state, TextWriter output)
{
    private static readonly TimeSpan Quiet = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private CycleView? settled;
    private CycleView? earlier;

    /// <summary>Waits until the operator has seen so many services, and has nothing more to do or to say.</summary>
    public async Task UntilSettledAsync(int services, CancellationToken cancellation)
    {
        var waited = Stopwatch.StartNew();
        while (waited.Elapsed < Patience)
        {
            var version = state.View?.Context.Cluster.Version;
            await Task.Delay(Quiet, cancellation);
            if (
                state.View is { } view
                && view.Context.Cluster.Version == version
                && view.Context.Cluster.All<ElasticService>().Count() == services
                && IsSettled(view.Context, cancellation)
            )
            {
                (earlier, settled) = (settled, view);
                return;
            }
        }

        throw new CommandException(ExitCode.Failed, $"the demo's cluster did not settle in {Patience.TotalMinutes} minutes.");
    }

    public void ShowSets()
    {
        var sets = settled!.Context.Cluster.Sets.Values.OrderByDescending(Valuation.Revenue).ThenBy(set => set.Key).ToList();
        output.WriteLine(
            TextTable.Render(
                [
                    ["PLACED", "CLASS", "PAYS/HOUR", "NODES"],
                    .. sets.Where(set => set.MeetsDemand)
                        .Select(set =>
                            new[]
                            {
                                set.Key.Object.Name,
                                set.Class.Name,
                                $"{Valuation.Revenue(set), 9:0.00}",
                                string.Join(' ', set.BoundNodes.Order(StringComparer.Ordinal)),
                            }
                        ),
                    ["total", "", $"{sets.Sum(Valuation.Revenue), 9:0.00}"],
                ],
                indent: "   "
            )
        );
        output.Write(
            TextTable.Render(
                [
                    ["WAITING", "CLASS", "WHY"],
                    .. sets.Where(set => !set.MeetsDemand)
                        .Select(set => new[] { set.Key.Object.Name, set.Class.Name, $"{state.Waits.GetValueOrDefault(set.Key)?.Message}" }),
                ],
                indent: "   "
            )
        );
    }

    /// <summary>The plans written between the last two times that the cluster settled.</summary>
    public void ShowNewPlans()
    {
        var plans = settled!
            .Context.Cluster.All<PlacementPlan>()
            .Where(plan => earlier?.Context.Cluster.Find<PlacementPlan>(plan.Key) is null)
            .OrderBy(plan => plan.Key);
        foreach (var plan in plans)
        {
            output.WriteLine($"   Plan: {plan.Spec.Summary}, which gains {plan.Spec.Gain:0.00} an hour");
            foreach (var eviction in plan.Spec.Actions.Where(action => action.Type == ActionType.Evict).DistinctBy(action => action.Set))
            {
                output.WriteLine($"     {eviction.Set.Object.Name}: {eviction.Reason}");
            }
        }

        output.WriteLine();
    }

    /// <summary>A quiet cluster is not enough: on a busy machine the operator may still be solving. So this asks the optimizer whether a plan is to come.</summary>
    private bool IsSettled(SchedulingContext context, CancellationToken cancellation) =>
        context.Plans.IsEmpty
        && context.Cluster.Sets.Values.All(set =>
            set.MeetsDemand || state.Waits.GetValueOrDefault(set.Key) is { Reason: not (Wait.Binding or Wait.WaitingForPods or "Evicted") }
        )
        && Optimizer.Run(context, () => context, cancellation).Plans.Count == 0;
}
