using System.Diagnostics;
using Espp.Operator.Cycles;
using Espp.Placement.Api;
using Espp.Placement.Optimizing;
using Espp.Placement.Reporting;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Cli.Demo;

/// <summary>Watches a running operator, and tells what it has done.</summary>
internal sealed class Narrator(OperatorState state, TextWriter output)
{
    private static readonly TimeSpan Quiet = TimeSpan.FromSeconds(1.5);
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private CycleView? settled;
    private CycleView? earlier;

    /// <summary>Waits until the cluster has stopped changing and the operator has nothing more to decide.</summary>
    public async Task UntilSettledAsync(CancellationToken cancellation)
    {
        var (waited, unchanged) = (Stopwatch.StartNew(), Stopwatch.StartNew());
        var changed = state.View?.Situation;
        while (waited.Elapsed < Patience)
        {
            await Task.Delay(TimeSpan.FromMilliseconds(50), cancellation);
            if (state.View is not { } view)
            {
                continue;
            }

            if (view.Situation.Cluster.Version != changed?.Cluster.Version || !view.Situation.Plans.IsEmpty)
            {
                changed = view.Situation;
                unchanged.Restart();
            }
            else if (unchanged.Elapsed > Quiet && view.Situation.Cluster.Sets.Values.All(IsDecided) && (view.LastSolve?.Gain == 0 || !Optimizer.HasWork(view.Situation)))
            {
                (earlier, settled) = (settled, view);
                return;
            }
        }

        throw new CommandException(ExitCode.Failed, $"the demo's cluster did not settle in {Patience.TotalMinutes} minutes.");
    }

    public void ShowSets()
    {
        var sets = settled!.Situation.Cluster.Sets.Values.OrderByDescending(Valuation.Revenue).ThenBy(set => set.Key).ToList();
        output.WriteLine(TextTable.Render(
            [
                ["PLACED", "CLASS", "PAYS/HOUR", "NODES"],
                .. sets.Where(set => set.MeetsDemand).Select(set => new[]
                {
                    set.Key.Object.Name, set.Class.Name, $"{Valuation.Revenue(set),9:0.00}", string.Join(' ', set.OccupiedNodes.Order(StringComparer.Ordinal)),
                }),
                ["total", "", $"{sets.Sum(Valuation.Revenue),9:0.00}"],
            ],
            indent: "   "));
        output.Write(TextTable.Render(
            [["WAITING", "CLASS", "WHY"], .. sets.Where(set => !set.MeetsDemand).Select(set => new[] { set.Key.Object.Name, set.Class.Name, $"{state.Waits.GetValueOrDefault(set.Key)?.Message}" })],
            indent: "   "));
    }

    /// <summary>The plans written between the last two times that the cluster settled.</summary>
    public void ShowNewPlans()
    {
        var plans = settled!.Situation.Cluster.All<PlacementPlan>().Where(plan => earlier?.Situation.Cluster.Find<PlacementPlan>(plan.Key) is null).OrderBy(plan => plan.Key);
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

    private bool IsDecided(PodSet set) => set.MeetsDemand || state.Waits.GetValueOrDefault(set.Key) is { Reason: not (Wait.Binding or Wait.WaitingForPods) };
}
