using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Placement.Previews;

/// <summary>A cluster as it was read, with all else that a preview of it rests on.</summary>
internal sealed record PreviewInput(IReadOnlyList<ClusterObject> Objects, PlacementPolicy Policy, DateTimeOffset Now)
{
    public bool ViaExtender { get; init; }

    /// <summary>The namespace in which a bare name is looked up.</summary>
    public string Namespace { get; init; } = "default";

    /// <summary>What the reader of the result should know of how it was made.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    public ClusterSnapshot Snapshot() => ClusterIndex.Of(Objects, ViaExtender, Policy.SchedulerNames).Snapshot(Now);

    public Preview Preview(CancellationToken cancellation) => Previews.Preview.Of(Objects, Policy, Now, ViaExtender, [], cancellation);

    /// <summary>Each object takes the place of any other of its kind and name.</summary>
    public PreviewInput With(params IReadOnlyList<ClusterObject> changed)
    {
        var replaced = changed.Select(item => (item.GetType(), item.Key)).ToHashSet();
        return this with { Objects = [.. Objects.Where(item => !replaced.Contains((item.GetType(), item.Key))), .. changed] };
    }

    /// <summary>Takes every scheduler to call the extender, since only a running operator can tell which do.</summary>
    public PreviewInput SteeringAll() =>
        (this with { ViaExtender = true }).With(
            [.. Objects.OfType<Pod>().Select(pod => pod.SchedulerName).Distinct().Select(SteeredScheduler.Named)]
        );

    public PreviewInput Noting(string note) => this with { Notes = [.. Notes, note] };
}
