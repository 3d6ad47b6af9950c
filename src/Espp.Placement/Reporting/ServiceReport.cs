using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Reporting;

/// <summary>The status that an ElasticService should have, and whether that is worth a write.</summary>
internal static class ServiceReport
{
    private const double LowBudgetShare = 0.25;

    /// <param name="demands">By component: what the autoscaler decided, which the status stores.</param>
    public static ElasticServiceStatus Status(
        PodSet set,
        Wait? wait,
        SchedulingContext context,
        IReadOnlyDictionary<string, ScaleDecision> demands
    )
    {
        var (service, now) = (set.Service!, context.Now);
        var old = service.Status;
        var ledger = Account(set, wait, context);
        var components = set.Components.Where(component => component.Spec is not null).ToList();
        var scaled = components.Find(component => ReferenceEquals(component.Spec, Scaling.ScaledComponent(service)));
        var isPlaced = set.MeetsDemand && set.Hold is null;

        Condition Condition(string type, bool holds, string reason, StatusMessage message)
        {
            var status = holds ? "True" : "False";
            var since = old
                ?.Conditions.FirstOrDefault(condition => condition.Type == type && condition.Status == status)
                ?.LastTransitionTime;
            return new(type, status, reason, message.ToString(), service.Generation, since ?? now.InWholeSeconds()) { Why = message };
        }

        var (placedReason, placedMessage) = Placed(set, wait, isPlaced);
        var (available, availableReason, availableMessage) = Available(set);
        var (atRisk, riskReason, riskMessage) = SloRisk(ledger, set.Class.Spec);
        return new()
        {
            Phase = set.Phase,
            ObservedGeneration = service.Generation,
            Pods = $"{components.Sum(component => component.Bound.Length)}/{components.Sum(component => component.Demanded)}",
            Replicas = scaled?.Bound.Length ?? 0,
            Selector = scaled is null
                ? null
                : scaled.Spec!.Selector?.ToString() ?? $"{Names.ServiceLabel}={service.Name},{Names.ComponentLabel}={scaled.Name}",
            Components = service.Fault is null
                ? [.. components.Select(component => ComponentStatus(set, component, demands[component.Name]))]
                : old?.Components ?? [],
            Conditions =
            [
                Condition(Api.Condition.Placed, isPlaced, placedReason, placedMessage),
                Condition(Api.Condition.Available, available, availableReason, availableMessage),
                Condition(Api.Condition.SloAtRisk, atRisk, riskReason, riskMessage),
                .. Miscount(set, context) is { } miscount
                    ? [Condition(Api.Condition.BudgetMiscounted, true, "ScaleSubresource", miscount)]
                    : Array.Empty<Condition>(),
            ],
            Ledger = ledger,
        };
    }

    /// <summary>True on a change of meaning. The ledger follows from its last state, so it is otherwise written only at a slow checkpoint.</summary>
    public static bool IsWorthWriting(ElasticServiceStatus? old, ElasticServiceStatus status, TimeSpan checkpointEvery)
    {
        // CRDs from an earlier release drop the time of the last bind, and writing it again would not help.
        static ComponentStatus Essentials(ComponentStatus component) => component with { LastBindTime = null };

        return old is not { Ledger: { } before }
            || status.Ledger is not { } after
            || (old.Phase, old.ObservedGeneration, old.Pods, old.Replicas, old.Selector)
                != (status.Phase, status.ObservedGeneration, status.Pods, status.Replicas, status.Selector)
            || !old.Components.Select(Essentials).SequenceEqual(status.Components.Select(Essentials))
            || old.Conditions.Count != status.Conditions.Count
            || !status.Conditions.All(condition => old.Conditions.Any(condition.Repeats))
            || (before.State, before.PeriodEnd) != (after.State, after.PeriodEnd)
            || Math.Abs(before.HourlyRate - after.HourlyRate) > 1e-9 * after.HourlyRate
            || after.AsOf - before.AsOf >= checkpointEvery;
    }

    private static ComponentStatus ComponentStatus(PodSet set, Component component, ScaleDecision demand) =>
        new()
        {
            Name = component.Name,
            Demanded = demand.Replicas,
            Admitted =
                set.IsEmpty ? 0
                : set.MeetsDemand ? Math.Min(component.Bound.Length, component.Demanded)
                : component.Floor,
            Bound = component.Bound.Length,
            Ready = component.Bound.Count(pod => pod.Ready),
            LastScaleTime = demand.LastScaleTime,
            LastBindTime = component.IsOwned ? null : SelectorDemand.LastBindTime(set.Service!, component),
        };

    private static StatusMessage? Miscount(PodSet set, SchedulingContext context) =>
        context.Budgets.MiscountedFor(set) is var (budget, trueCount)
            ? new StatusMessage(
                $"a drain would be misled by PodDisruptionBudget {budget.Name}: give it a whole number as minAvailable",
                $"it covers {Words.Count(trueCount, "pod")}, but Kubernetes takes {set.Service!.Spec.Scale.Replicas} from the scale subresource"
            )
            : default(StatusMessage?);

    private static Ledger Account(PodSet set, Wait? wait, SchedulingContext context)
    {
        var terms = set.Class.Spec;
        var now = DateTimeOffset.FromUnixTimeMilliseconds(context.Now.ToUnixTimeMilliseconds());
        var ledger = SlaLedger.Advance(set.Service!.Status?.Ledger ?? SlaLedger.Open(terms, now), terms, now);
        bool OnLiveNode(Pod pod) => context.Cluster.Nodes[pod.NodeName!].Node.Ready;
        bool Enough(Func<Pod, bool> counts) => set.Components.All(component => component.Bound.Count(counts) >= component.Minimum);

        var state =
            !set.MeetsDemand ? (wait?.IsTenantsOwn == true ? LedgerState.Excused : LedgerState.Down)
            : !Enough(OnLiveNode) ? LedgerState.Down
            : Enough(pod => pod.Ready && OnLiveNode(pod)) ? LedgerState.Up
            // Placed on live nodes, yet not ready: the image is starting or crashing.
            : LedgerState.Excused;
        return ledger with { State = state, HourlyRate = Valuation.Revenue(set) };
    }

    private static (string Reason, StatusMessage Message) Placed(PodSet set, Wait? wait, bool isPlaced) =>
        (isPlaced, wait) switch
        {
            (false, _) => (wait!.Reason, wait.Why),
            (_, null) => ("Placed", "every demanded pod is bound"),
            _ when set.Components.Any(component => component.Bound.Length < component.Demanded) => (
                "PartialLevel",
                wait.Why.Prefixed("it runs at a partial level: ")
            ),
            _ => ("Placed", wait.Why.Prefixed("every demanded pod is bound, and others wait: ")),
        };

    private static (bool Holds, string Reason, string Message) Available(PodSet set) =>
        !set.IsWhole ? (false, "NotPlaced", "the set is not placed whole")
        : set.Components.FirstOrDefault(component => component.Bound.Count(pod => pod.Ready) < component.Floor) is { } unready
            ? (false, "PodsNotReady", $"component {unready.Name} has pods that are not ready")
        : (true, "Ready", "the running set is ready");

    private static (bool Holds, string Reason, string Message) SloRisk(Ledger ledger, ServiceClassSpec terms) =>
        ledger.ErrorBudgetLeftSeconds switch
        {
            null => (false, "NoSlo", "its class promises no availability"),
            < 0 => (true, "Breached", $"this period's availability is under {terms.Availability}%"),
            var left when left < LowBudgetShare * SlaLedger.ErrorBudgetSeconds(ledger, terms) => (
                true,
                "BudgetLow",
                "less than a quarter of this period's error budget is left"
            ),
            _ => (false, "WithinBudget", "it has error budget to spare"),
        };
}
