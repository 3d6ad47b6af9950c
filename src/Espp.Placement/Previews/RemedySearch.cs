using Espp.Placement.Api;
using Espp.Placement.Filters;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Previews;

/// <summary>Finds remedies by changing one thing and planning again.</summary>
/// <param name="set">As the preview leaves it.</param>
internal sealed class RemedySearch(PreviewInput input, Preview preview, PodSet set, CancellationToken cancellation)
{
    public const int HighestFactor = 1000;
    private const int PoolsTried = 3;

    /// <summary>An exact search takes some fifty whole plans, which is too long beyond this many pods.</summary>
    public const int MostPodsSearchedExactly = 5000;

    private readonly bool isRough = IsRough(preview);

    // Pods that are too young to be evicted now soon will not be.
    private readonly PreviewInput later = input with { Now = input.Now + input.Policy.MinRunTime };

    private readonly List<(Pod Pod, string Component)> members =
    [
        .. Level.AtLeast(set, component => set.MeetsDemand ? component.Demanded : component.Minimum).Arrivals,
    ];

    public static bool IsRough(Preview preview) => preview.After.Cluster.All<Pod>().Count() > MostPodsSearchedExactly;

    public Remedies Find(IReadOnlyList<NodePool> pools)
    {
        if (members.Count == 0 || set.Hold is not null)
        {
            return new();
        }

        if (Admitting(later) is not null)
        {
            return new() { Wait = input.Policy.MinRunTime };
        }

        var price = Fits(preview.After.Unmanaged()) ? LeastPrice() : null;
        return new()
        {
            Room = MissingRoom.Of(set, members.Select(member => member.Pod), preview.After.Eventual()),
            Nodes =
            [
                .. pools
                    .Where(pool => RoomyWith(pool, members.Count) is not null)
                    .Take(PoolsTried)
                    .Select(FewestNodes)
                    .OfType<MoreNodes>()
                    .OrderBy(nodes => nodes.Count),
            ],
            Price = price,
            Queues = QueueRaises.For(set, Resources.Of(members.Select(member => member.Pod)), preview.After)
                .FirstOrDefault(raises => Admitting(QueueRaises.Apply(later, raises)) is not null),
            Class = price is null
                ? null
                : later
                    .Objects.OfType<ServiceClass>()
                    .Where(other => Hourly(other) > Hourly(set.Class))
                    .OrderBy(Hourly)
                    .FirstOrDefault(other => Admitting(InClass(other)) is not null)
                    ?.Name,
        };
    }

    /// <summary>The least number that passes, by doubling and then halving. The number returned was itself tried.</summary>
    /// <param name="tolerance">The share of it by which it may be too high.</param>
    private static (int Number, TProof Proof)? Least<TProof>(int from, int most, double tolerance, Func<int, TProof?> attempt)
        where TProof : class
    {
        var (failed, passed) = (from - 1, from);
        var proof = attempt(passed);
        while (proof is null)
        {
            if (passed >= most)
            {
                return null;
            }

            (failed, passed) = (passed, Math.Min(most, passed * 2));
            proof = attempt(passed);
        }

        while (passed - failed > Math.Max(1, passed * tolerance))
        {
            var middle = (failed + passed) / 2;
            var better = attempt(middle);
            if (better is null)
            {
                failed = middle;
            }
            else
            {
                (passed, proof) = (middle, better);
            }
        }

        return (passed, proof);
    }

    private Preview? Admitting(PreviewInput changed)
    {
        var trial = changed.Preview(cancellation);
        cancellation.ThrowIfCancellationRequested();
        return
            trial.After.Cluster.Sets.GetValueOrDefault(set.Key) is { MeetsDemand: true } after
            && after.BoundCount >= set.BoundCount + members.Count(member => !member.Pod.IsPlaceholder)
            ? trial
            : null;
    }

    private bool Fits(ClusterState state) => Diagnosis.Explain(state, members, set.Rules, set.BoundNodes) is null;

    /// <summary>The cluster with more nodes of a pool, if the set alone would fit it.</summary>
    private ClusterState? RoomyWith(NodePool pool, int count)
    {
        var grown = new ClusterState(
            WhatIf.AddNodes(input with { Objects = [.. preview.After.Cluster.Everything] }, pool.Nodes[0], count).Snapshot()
        );
        return Fits(grown) ? grown : null;
    }

    private MoreNodes? FewestNodes(NodePool pool) =>
        (isRough ? NodesForItAlone(pool) : NodesAmongRivals(pool)) is { } count ? new(count, pool.Nodes[0].Name, pool.Name) : null;

    private int? NodesForItAlone(NodePool pool) => Least(1, members.Count, tolerance: 0, count => RoomyWith(pool, count))?.Number;

    /// <summary>Other waiting sets bid for new nodes too, so it may take more than the set itself would fill.</summary>
    private int? NodesAmongRivals(NodePool pool)
    {
        var waiting = preview.After.Cluster.Unsettled.Values.Sum(other => other.Pending.Count());
        return Least(1, waiting, tolerance: 0.01, count => Admitting(WhatIf.AddNodes(later, pool.Nodes[0], count)))?.Number;
    }

    private HigherPrice? LeastPrice()
    {
        ServiceClass At(int percent) =>
            set.Class with
            {
                Key = ObjectKey.ClusterScoped($"{set.Class.Name}@{percent}%"),
                Spec = set.Class.Spec with
                {
                    Default = false,
                    PriorityClassNames = [],
                    HourlyPrice = set.Class.Spec.HourlyPrice.ToDictionary(price => price.Key, price => price.Value * percent / 100),
                },
            };

        // The highest price is tried first: where none helps, that one solve says so.
        if (Admitting(InClass(At(100 * HighestFactor))) is null)
        {
            return null;
        }

        var (from, tolerance) = isRough ? (200, 0.5) : (101, 0.01);
        var found = Least(from, 100 * HighestFactor, tolerance, percent => Admitting(InClass(At(percent))));
        if (found is not var (least, proof))
        {
            return null;
        }

        var displaced = proof.After.Cluster.Unsettled.Values.Where(other =>
            !other.MeetsDemand && preview.After.Cluster.Sets.GetValueOrDefault(other.Key)?.MeetsDemand == true
        );
        return new(least / 100.0, Math.Round(Hourly(At(least)), 6), [.. displaced.Select(other => other.Key)]);
    }

    private double Hourly(ServiceClass serviceClass) =>
        set.Bound.Concat(members.Select(member => member.Pod)).Sum(pod => Valuation.Price(serviceClass, pod));

    private PreviewInput InClass(ServiceClass serviceClass)
    {
        // A group's annotation counts before its pods', and a pod's before its owner's.
        var pods = set.Components.SelectMany(component => component.Pods).Select(pod => pod.Key).ToHashSet();
        IEnumerable<ClusterObject> naming =
            set.Service is { } service ? [service with { Spec = service.Spec with { ServiceClassName = serviceClass.Name } }]
            : set.Gang?.Group is { } group ? [group with { ClassName = serviceClass.Name }]
            : later
                .Objects.OfType<Pod>()
                .Where(pod => pods.Contains(pod.Key))
                .Select(pod => pod with { Annotations = pod.Annotations.With(Names.ClassAnnotation, serviceClass.Name) });
        return later.With([serviceClass, .. naming]);
    }
}
