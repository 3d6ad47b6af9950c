using Espp.Cli.Previews;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Previews;
using Espp.Placement.Reporting;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Cli.Explain;

/// <summary>Pods that a stored plan evicted or moved.</summary>
internal sealed record PastDisruption(DateTimeOffset At, string Plan, int Pods, string Reason);

/// <summary>Why a bound pod got its node, as its bind recorded it.</summary>
internal sealed record NodeReason(string Pod, string Node, string Reason);

/// <param name="Premium">What its error budget adds to its hourly bid.</param>
internal sealed record SloStanding(double Availability, double ErrorBudgetLeftSeconds, double CreditOwed, double Premium);

internal sealed record SetExplanation
{
    public required SetKey Name { get; init; }

    public required string Class { get; init; }

    /// <summary>Its queue as it stands now; absent if it has none.</summary>
    public QueueRow? Queue { get; init; }

    public required int Bound { get; init; }

    public required int Demanded { get; init; }

    /// <summary>What the demanded set pays.</summary>
    public required double HourlyPrice { get; init; }

    public required IReadOnlyList<string> Nodes { get; init; }

    public required IReadOnlyList<NodeReason> NodeReasons { get; init; }

    public SloStanding? Slo { get; init; }

    /// <summary>Newest first.</summary>
    public required IReadOnlyList<PastDisruption> Disruptions { get; init; }

    /// <summary>What the operator would do to it next, and to others for its sake.</summary>
    public required IReadOnlyList<PodChange> Next { get; init; }

    /// <summary>Absent if it has all that it demands after that.</summary>
    public WaitingSet? Waits { get; init; }

    public Remedies? Remedies { get; init; }

    /// <summary>Why it cannot be evicted; absent if it can, or holds nothing.</summary>
    public string? Protection { get; init; }

    /// <summary>The sets that hold room which it could use, and that no price would evict.</summary>
    public IReadOnlyList<ProtectedSet> ProtectedInTheWay { get; init; } = [];

    /// <summary>All but the remedies, which take longer.</summary>
    public static SetExplanation Of(PodSet set, PreviewInput input, Preview preview)
    {
        var after = preview.After.Cluster.Sets.GetValueOrDefault(set.Key);
        var waits = after is null ? null : PreviewChanges.WaitingSetOf(after, preview.Reasons(), preview.After);

        return new()
        {
            Name = set.Key,
            Class = set.Class.Name,
            Queue = set.Queue is null ? null : QueueRow.AllIn(preview.Before.Cluster).Find(queue => queue.Name == set.Queue),
            Bound = set.BoundCount,
            Demanded = set.Demanded,
            HourlyPrice = Math.Round(Valuation.DemandedPrice(set), 6),
            Nodes = [.. set.BoundNodes.Distinct().Order(StringComparer.Ordinal)],
            NodeReasons =
            [
                .. from pod in set.Bound
                let reason = pod.Annotations[Names.NodeChoiceAnnotation]
                where reason is not null
                select new NodeReason(pod.Name, pod.NodeName!, reason),
            ],
            Slo = SloOf(set, input),
            Disruptions = [.. DisruptionsOf(set.Key, input.Objects).OrderByDescending(disruption => disruption.At)],
            Next =
            [
                .. PreviewChanges
                    .Changes(preview)
                    .Where(change =>
                        change.Set == set.Key || change.Reason?.EndsWith($" for {set.Key.Object}", StringComparison.Ordinal) == true
                    ),
            ],
            Waits = waits,
            Protection = set.IsEmpty ? null : ProtectedSet.ReasonFor(set, preview.Before),
            ProtectedInTheWay = Wait.IsBehindOtherSets(waits?.Reason) ? ProtectedSet.InTheWayOf(after!, preview.After) : [],
        };
    }

    private static SloStanding? SloOf(PodSet set, PreviewInput input) =>
        SlaLedger.UnderSlo(set, input.Now) is { ErrorBudgetLeftSeconds: { } left } ledger
            ? new(
                set.Class.Spec.Availability!.Value,
                left,
                Math.Round(ledger.CreditOwed, 6),
                Math.Round(Valuation.Premium(set, input.Policy.SlaHorizon, input.Now), 6)
            )
            : null;

    private static IEnumerable<PastDisruption> DisruptionsOf(SetKey set, IEnumerable<ClusterObject> objects) =>
        objects
            .OfType<PlacementPlan>()
            .SelectMany(plan =>
                plan.Spec.Actions.Zip(plan.Status?.ActionStates ?? [])
                    .Where(step =>
                        !plan.Spec.DryRun
                        && step.First.Set == set
                        && step.First.Type != ActionType.Bind
                        && step.Second is ActionState.Started or ActionState.Done
                    )
                    .CountBy(step => step.First.Reason ?? "evicted")
                    .Select(reason => new PastDisruption(plan.CreatedAt, plan.Name, reason.Value, reason.Key))
            );
}
