using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Filters;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Previews;

/// <summary>Finds remedies by changing one thing and trying again.</summary>
internal sealed class RemedySearch
{
    public const int HighestFactor = 1000;

    /// <summary>Beyond this many pods, it takes too long to auction each number of new nodes among all who wait.</summary>
    public const int MostPodsWithRivals = 5000;

    private const int PoolsTried = 3;
    private const double PriceTolerance = 0.01;
    private const double NodesTolerance = 0.1;

    private readonly Preview preview;
    private readonly PodSet set;
    private readonly List<(Pod Pod, string Component)> members;
    private readonly Trials trials;

    /// <param name="set">As the preview leaves it.</param>
    public RemedySearch(Preview preview, PodSet set, CancellationToken cancellation)
    {
        (this.preview, this.set) = (preview, set);
        members = [.. Level.AtLeast(set, component => set.MeetsDemand ? component.Demanded : component.Minimum).Arrivals];
        trials = new(preview, set.Key, set.BoundCount + members.Count(member => !member.Pod.IsPlaceholder), cancellation);
    }

    public static bool IgnoresRivals(Preview preview) => preview.After.Cluster.All<Pod>().Skip(MostPodsWithRivals).Any();

    /// <summary>The searches run side by side. Each result holds all that is found so far, in the order of the record's fields.</summary>
    public IEnumerable<Remedies> Find(IReadOnlyList<NodePool> pools)
    {
        var found = new Remedies();
        if (members.Count == 0 || set.Hold is not null)
        {
            yield return found;
            yield break;
        }

        if (trials.Admitting([]) is not null)
        {
            yield return found with { Wait = preview.After.Policy.MinRunTime };
            yield break;
        }

        var mayOutbid = Fits(preview.After.Unmanaged());
        var price = Task.Run(() => mayOutbid ? LeastPrice() : null);
        found = found with { MaxDisruptions = trials.Admitting([], isCapped: false)?.DisruptedPods };
        found = found with { Room = MissingRoom.Of(set, members.Select(member => member.Pod), preview.After.Eventual()) };
        yield return found;
        found = found with { Nodes = FewestNodes(pools) };
        yield return found;
        var (queues, cheapestClass) = (LeastRaises(), mayOutbid ? CheapestClass() : null);
        found = found with { Price = price.GetAwaiter().GetResult() };
        yield return found with { Queues = queues, Class = found.Price is null ? null : cheapestClass };
    }

    private bool Fits(ClusterState state) => Diagnosis.Explain(state, members, set.Rules, set.BoundNodes) is null;

    private List<MoreNodes> FewestNodes(IEnumerable<NodePool> pools)
    {
        var cluster = preview.After.Cluster;
        List<ClusterObject> NodesLike(Node model, int count) =>
            WhatIf.NodesLike(
                model,
                count,
                [.. cluster.All<Node>(), .. cluster.Nodes[model.Name].Pods, .. cluster.All<CsiNode>(), .. cluster.All<ResourceSlice>()]
            );

        ClusterState? RoomyWith(Node model, int count)
        {
            var grown = new ClusterState(trials.AfterWith(NodesLike(model, count)));
            return Fits(grown) ? grown : null;
        }

        // Other waiting sets bid for new nodes too, so it may take more than the set itself would fill.
        int? Fewest(Node model) =>
            IgnoresRivals(preview)
                ? Bisection.Least(0, 1, members.Count, tolerance: 0, count => RoomyWith(model, count))?.Number
                : Bisection
                    .Least(
                        0,
                        1,
                        cluster.Unsettled.Values.Sum(other => other.Pending.Count()),
                        NodesTolerance,
                        count => trials.Admitting(NodesLike(model, count))
                    )
                    ?.Number;

        return
        [
            .. pools
                .Where(pool => RoomyWith(pool.Nodes[0], members.Count) is not null)
                .Take(PoolsTried)
                .Select(pool => Fewest(pool.Nodes[0]) is { } count ? new MoreNodes(count, pool.Nodes[0].Name, pool.Name) : null)
                .OfType<MoreNodes>()
                .OrderBy(nodes => nodes.Count),
        ];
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
        const int Highest = 100 * HighestFactor;
        if (trials.Admitting(InClass(At(Highest))) is not { } dearest)
        {
            return null;
        }

        // That solve also tells what the room costs. The set must pay that, and the minimum gain on top.
        var paid = members.Sum(member => Valuation.Price(At(Highest), member.Pod));
        var cost = paid > 0 ? Highest * (1 - (dearest.Gain / paid)) : 0;
        var tooLow = (int)Math.Clamp(cost, 100, Highest - 1);
        var guess = (int)Math.Clamp((cost * (1 + preview.After.Policy.MinGain)) + 1, tooLow + 1, Highest);
        var found = Bisection.Least(tooLow, guess, Highest, PriceTolerance, percent => trials.Admitting(InClass(At(percent))));
        return found is var (least, proof) ? new(least / 100.0, Math.Round(Hourly(At(least)), 6), proof.Displaced) : null;
    }

    private IReadOnlyList<QueueRaise>? LeastRaises() =>
        QueueRaises
            .For(set, Resources.Of(members.Select(member => member.Pod)), preview.After)
            .FirstOrDefault(raises => trials.Admitting(QueueRaises.Applied(raises, preview.After.Cluster)) is not null);

    private string? CheapestClass() =>
        preview
            .After.Cluster.All<ServiceClass>()
            .Where(other => Hourly(other) > Hourly(set.Class))
            .OrderBy(other => (Hourly(other), other.Key))
            .FirstOrDefault(other => trials.Admitting(InClass(other)) is not null)
            ?.Name;

    private double Hourly(ServiceClass serviceClass) =>
        set.Bound.Concat(members.Select(member => member.Pod)).Sum(pod => Valuation.Price(serviceClass, pod));

    private List<ClusterObject> InClass(ServiceClass serviceClass)
    {
        // A group's annotation counts before its pods', and a pod's before its owner's.
        IEnumerable<ClusterObject> naming =
            set.Service is { } service ? [service with { Spec = service.Spec with { ServiceClassName = serviceClass.Name } }]
            : set.Gang?.Group is { } group ? [group with { ClassName = serviceClass.Name }]
            : set.Components.SelectMany(component => component.Pods)
                .Select(pod => pod with { Annotations = pod.Annotations.With(Names.ClassAnnotation, serviceClass.Name) });
        return [serviceClass, .. naming];
    }
}
