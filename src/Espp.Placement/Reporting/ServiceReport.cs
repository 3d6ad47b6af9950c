using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Planning;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Reporting;

/// <summary>The status that an ElasticService should have, and whether that is worth a write.</summary>
internal static class ServiceReport
{
    private const double LowBudgetShare = 0.25;

    /// <param name="usage">By pod, for utilisation rules.</param>
    public static ElasticServiceStatus Status(PodSet set, Wait? wait, Situation situation, IReadOnlyDictionary<ObjectKey, Resources> usage)
    {
        var (service, now) = (set.Service!, situation.Now);
        var old = service.Status;
        var ledger = Account(set, wait, situation);
        var components = set.Components.Where(component => component.Spec is not null).ToList();
        var scaled = components.Find(component => ReferenceEquals(component.Spec, Scaling.ScaledComponent(service)));
        var isPlaced = set.MeetsDemand && set.Hold is null;

        Condition Condition(string type, bool holds, string reason, string message)
        {
            var status = holds ? "True" : "False";
            var since = old
                ?.Conditions.FirstOrDefault(condition => condition.Type == type && condition.Status == status)
                ?.LastTransitionTime;
            return new(type, status, reason, message, service.Generation, since ?? now.InWholeSeconds());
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
                ? [.. components.Select(component => ComponentStatus(set, component, situation, usage))]
                : old?.Components ?? [],
            Conditions =
            [
                Condition(Api.Condition.Placed, isPlaced, placedReason, placedMessage),
                Condition(Api.Condition.Available, available, availableReason, availableMessage),
                Condition(Api.Condition.SloAtRisk, atRisk, riskReason, riskMessage),
            ],
            Ledger = ledger,
        };
    }

    /// <summary>True on a change of meaning. The ledger follows from its last state, so it is otherwise written only at a slow checkpoint.</summary>
    public static bool IsWorthWriting(ElasticServiceStatus? old, ElasticServiceStatus status, TimeSpan checkpointEvery)
    {
        static IEnumerable<object> Meanings(ElasticServiceStatus of) =>
            of.Conditions.Select(condition =>
                (object)(condition.Type, condition.Status, condition.Reason, Wait.Meaning(condition.Message))
            );

        return old is not { Ledger: { } before }
            || status.Ledger is not { } after
            || (old.Phase, old.ObservedGeneration, old.Pods, old.Replicas, old.Selector)
                != (status.Phase, status.ObservedGeneration, status.Pods, status.Replicas, status.Selector)
            || !old.Components.SequenceEqual(status.Components)
            || !Meanings(old).SequenceEqual(Meanings(status))
            || (before.State, before.PeriodEnd) != (after.State, after.PeriodEnd)
            || Math.Abs(before.HourlyRate - after.HourlyRate) > 1e-9 * after.HourlyRate
            || after.AsOf - before.AsOf >= checkpointEvery;
    }

    private static ComponentStatus ComponentStatus(
        PodSet set,
        Component component,
        Situation situation,
        IReadOnlyDictionary<ObjectKey, Resources> usage
    )
    {
        var old = set.Service!.Status?.Components.FirstOrDefault(status => status.Name == component.Name);
        var demanded = Scaling.Next(set.Service, component, usage, situation.Now);
        return new()
        {
            Name = component.Name,
            Demanded = demanded,
            Admitted =
                set.IsEmpty ? 0
                : set.MeetsDemand ? Math.Min(component.Bound.Length, component.Demanded)
                : component.Floor,
            Bound = component.Bound.Length,
            Ready = component.Bound.Count(pod => pod.Ready),
            LastScaleTime = demanded != component.Demanded ? situation.Now.InWholeSeconds() : old?.LastScaleTime,
        };
    }

    private static Ledger Account(PodSet set, Wait? wait, Situation situation)
    {
        var terms = set.Class.Spec;
        var now = DateTimeOffset.FromUnixTimeMilliseconds(situation.Now.ToUnixTimeMilliseconds());
        var ledger = SlaLedger.Advance(set.Service!.Status?.Ledger ?? SlaLedger.Open(terms, now), terms, now);
        bool OnLiveNode(Pod pod) => situation.Cluster.Nodes[pod.NodeName!].Node.Ready;
        bool Enough(Func<Pod, bool> counts) => set.Components.All(component => component.Bound.Count(counts) >= component.Minimum);

        var state = !set.MeetsDemand
            ? wait?.IsTenantsOwn == true
                ? LedgerState.Excused
                : LedgerState.Down
            : !Enough(OnLiveNode)
                ? LedgerState.Down
                : Enough(pod => pod.Ready && OnLiveNode(pod))
                    ? LedgerState.Up
                    // Placed on live nodes, yet not ready: the image is starting or crashing.
                    : LedgerState.Excused;
        return ledger with { State = state, HourlyRate = Valuation.Revenue(set) };
    }

    private static (string Reason, string Message) Placed(PodSet set, Wait? wait, bool isPlaced) =>
        (isPlaced, wait) switch
        {
            (false, _) => (wait!.Reason, wait.Message),
            (_, null) => ("Placed", "every demanded pod is bound"),
            _ when set.Components.Any(component => component.Bound.Length < component.Demanded) => (
                "PartialLevel",
                $"it runs at a partial level: {wait.Message}"
            ),
            _ => ("Placed", $"every demanded pod is bound, and others wait: {wait.Message}"),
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
