using System.Text.Json.Nodes;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>The pods to create and delete so that a service's template components have what they demand.</summary>
internal sealed record OwnedPods(IReadOnlyList<JsonObject> Create, IReadOnlyList<Pod> Delete)
{
    private const int MostCreatesAtOnce = 500;

    /// <summary>The pods to create now. Replacements go alone, so that they do not lose a quota to a scale-up.</summary>
    public IReadOnlyList<JsonObject> First { get; private init; } = Create;

    public bool IsEmpty => Create.Count == 0 && Delete.Count == 0;

    /// <param name="movesUnderWay">For a set in a running plan: by component, the pods whose replacement must exist before they go. Otherwise null.</param>
    public static OwnedPods For(PodSet set, ClusterSnapshot cluster, Func<Component, int>? movesUnderWay)
    {
        if (set is not { Service: { } service, Hold: null })
        {
            return new([], []);
        }

        var (create, delete) = (new List<(bool IsExtra, JsonObject Manifest)>(), new List<Pod>());
        List<JsonObject> replacements = [];
        foreach (var component in set.Components.Where(component => component.IsOwned))
        {
            var wanted = component.Demanded + (movesUnderWay?.Invoke(component) ?? (NeedsSurge(set, component) ? 1 : 0));
            var existing = component.Live;
            var missing = wanted - existing;
            var manifests = Enumerable
                .Range(0, int.MaxValue)
                .Select(ordinal => PodTemplates.PodName(service, component, ordinal))
                .Where(name => cluster.Find<Pod>(new(service.Namespace, name)) is null)
                .Take(Math.Min(missing, MostCreatesAtOnce))
                .Select(name => PodTemplates.Manifest(service, component, name))
                .ToList();
            create.AddRange(manifests.Select((manifest, index) => (existing + index >= component.Minimum, manifest)));
            replacements.AddRange(manifests.Take(set.IsPartial ? component.Floor - existing : 0));
            delete.AddRange(component.Obsolete.Concat(component.Lost).Concat(component.Finished).Where(pod => !pod.IsTerminating));
            if (movesUnderWay is null)
            {
                delete.AddRange([.. component.Pending.TakeLast(-missing), .. Surplus(set, component)]);
            }
        }

        // A quota may run out on the way, so the pods that the set cannot do without come first.
        List<JsonObject> ordered = [.. create.OrderBy(pod => pod.IsExtra).Select(pod => pod.Manifest)];
        return new(ordered, delete) { First = replacements.Count > 0 ? replacements : ordered };
    }

    /// <summary>Whether too few of its own pods exist for any size that meets its demand.</summary>
    public static bool AreTooFew(PodSet set) =>
        set.Components.Any(component => component.IsOwned && component.Live < component.Minimum);

    /// <summary>Where <see cref="AreTooFew"/>: the pending pods that cannot be bound without the missing ones.</summary>
    public static IEnumerable<Pod> Unusable(PodSet set) =>
        set
            .Components.Where(component => component.IsOwned)
            .SelectMany(component => component.Pending.Skip(set.IsEmpty ? 0 : component.Floor - component.Bound.Length));

    /// <summary>A rollout adds one pod at a time, once the last one is ready.</summary>
    private static bool NeedsSurge(PodSet set, Component component) =>
        set.IsWhole
        && component.Bound.Length == component.Demanded
        && component.Outdated.Any()
        && component.Bound.All(pod => pod.Ready || component.IsOutdated(pod));

    private static IEnumerable<Pod> Surplus(PodSet set, Component component)
    {
        // The status must forget the larger size first, or a later scale-up would look like lost pods.
        if (set.Service!.Status?.Components.Any(status => status.Name == component.Name && status.Admitted > component.Demanded) == true)
        {
            return [];
        }

        var outdated = component.Outdated.Count();
        var surge = component.Demanded > 0 && outdated > 0 && outdated < component.Bound.Length ? 1 : 0;
        return component
            .Bound.Reverse()
            .OrderBy(pod => (pod.Ready, !component.IsOutdated(pod)))
            .Take(component.Bound.Length - component.Demanded - surge);
    }
}
