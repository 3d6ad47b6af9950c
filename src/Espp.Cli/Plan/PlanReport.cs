using Espp.Cli.Previews;
using Espp.Placement.Objects;
using Espp.Placement.Previews;
using Espp.Placement.Reporting;

namespace Espp.Cli.Plan;

/// <summary>What `espp plan` prints; its JSON is this record. Values are hourly revenue.</summary>
internal sealed record PlanReport
{
    public required int Nodes { get; init; }

    public required int Sets { get; init; }

    public required double ValueNow { get; init; }

    public required double ValueAfter { get; init; }

    /// <summary>The value after the plan for the cluster as it is, where nodes were drained or added.</summary>
    public double? ValueWithoutWhatIf { get; init; }

    /// <summary>Proven: no further binds, moves and evictions add more than this, after their costs.</summary>
    public required double Headroom { get; init; }

    /// <summary>The headroom in percent of the value after; absent where that is 0.</summary>
    public double? Gap =>
        Headroom == 0 ? 0
        : ValueAfter > 0 ? Math.Round(100 * Headroom / ValueAfter, 3)
        : null;

    public required IReadOnlyList<PodChange> Changes { get; init; }

    public required IReadOnlyList<WaitingSet> Waiting { get; init; }

    /// <summary>As the plan leaves them; absent where the cluster has none.</summary>
    public IReadOnlyList<QueueRow>? Queues { get; init; }

    public required IReadOnlyList<string> Notes { get; init; }

    /// <param name="withoutWhatIf">The preview of the cluster as it is, where nodes were drained or added.</param>
    public static PlanReport Of(Preview preview, Preview? withoutWhatIf, IReadOnlyList<string> notes, CancellationToken cancellation)
    {
        var (after, reasons) = (preview.After, preview.Reasons());
        var unplaced = after
            .Cluster.All<Pod>()
            .Count(pod => pod is { NodeName: null, IsFinished: false } && after.Cluster.SetOf(pod.Key) is null);
        return new()
        {
            Nodes = after.Cluster.Nodes.Count,
            Sets = after.Cluster.Sets.Count,
            ValueNow = Round(ClusterBound.Revenue((withoutWhatIf ?? preview).AsRead)),
            ValueAfter = Round(ClusterBound.Revenue(after.Cluster)),
            ValueWithoutWhatIf = withoutWhatIf is null ? null : Round(ClusterBound.Revenue(withoutWhatIf.After.Cluster)),
            Headroom = Round(ClusterBound.Headroom(ClusterBound.Of(preview, cancellation))),
            Changes = [.. PreviewChanges.Changes(preview)],
            Waiting =
            [
                .. after.Cluster.Unsettled.Values.Select(set => PreviewChanges.WaitingSetOf(set, reasons, after)).OfType<WaitingSet>(),
            ],
            Queues = after.Cluster.Queues.HasQueues ? QueueRow.AllIn(after.Cluster) : null,
            Notes = unplaced == 0 ? notes : [.. notes, $"Pods that wait for another scheduler hold no room here: {unplaced}."],
        };
    }

    private static double Round(double value) => Math.Round(value, 6);
}
