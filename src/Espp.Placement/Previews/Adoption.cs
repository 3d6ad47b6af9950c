using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Placement.Previews;

/// <summary>Shows what the operator would do for a cluster that does not use it yet, by making a service of each workload.</summary>
internal static class Adoption
{
    private const string Label = "espp.dev/adopted-by";

    public static bool HasNoSets(PreviewInput input) =>
        !input.Objects.Any(item =>
            item is ElasticService || (item is Pod pod && (pod.IsOurs || input.Policy.SchedulerNames.Contains(pod.SchedulerName)))
        );

    public static PreviewInput Apply(PreviewInput input)
    {
        var cluster = (input with { ViaExtender = true }).Snapshot();
        var strays = cluster
            .All<Pod>()
            .Where(pod =>
                pod is { Namespace: not "kube-system", IsFinished: false, IsTerminating: false } && cluster.SetOf(pod.Key) is null
            )
            .OrderBy(pod => pod.Key)
            .ToLookup(pod =>
                pod.Group is null && AutomaticGangs.KeyOf(pod, cluster.Finder) is null && AutomaticGangs.BuiltInKindOf(pod) is not null
            );

        // PodGroups, automatic gangs and lone pods need only name the scheduler.
        List<ClusterObject> changed =
        [
            .. strays[false].Where(pod => !pod.BelongsToNode).Select(pod => pod with { SchedulerName = Names.Scheduler }),
        ];
        var taken = cluster.All<ElasticService>().Select(service => service.Key).ToHashSet();
        foreach (var pods in strays[true].GroupBy(pod => (pod.Namespace, pod.Controller!.Kind, Name: pod.WorkloadName)))
        {
            var (ns, kind, name) = pods.Key;
            var key = new ObjectKey(ns, taken.Contains(new(ns, name)) ? $"{name}.{kind.ToLowerInvariant()}" : name);
            taken.Add(new(ns, name));
            changed.AddRange(pods.Select(pod => pod with { Labels = pod.Labels.With(Label, key.Name) }));
            changed.Add(
                new ElasticService
                {
                    Key = key,
                    Spec = new()
                    {
                        ServiceClassName = pods.First().Annotations[Names.ClassAnnotation],
                        Components =
                        [
                            new()
                            {
                                Name = "pods",
                                Replicas = pods.Count(),
                                Selector = new() { MatchLabels = new([new(Label, key.Name)]) },
                            },
                        ],

                        // The pods' own affinity and spread constraints say how they stand.
                        Placement = new() { AntiCollocation = new() { MaxPerDomain = 0 } },
                    },
                }
            );
        }

        return changed.Count == 0
            ? input
            : (input with { ViaExtender = true })
                .With(changed)
                .Noting(
                    $"{Words.Count(changed.OfType<Pod>().Count(), "pod")} of other schedulers count as ours here: each workload outside kube-system is one set, "
                        + "at the default class's prices. --adopt=false turns this off."
                );
    }
}
