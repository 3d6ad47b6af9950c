using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>Says which pods are a gang through their workload alone.</summary>
internal static class AutomaticGangs
{
    /// <summary>The gang that the pod is in, unless a service or a PodGroup claims it.</summary>
    public static SetKey? KeyOf(Pod pod, ObjectFinder objects)
    {
        if (pod.Workload is { } workload && !IsFalse(Annotation(pod, Names.GangAnnotation, WorkloadsOf(pod, objects))))
        {
            var isTraining = objects.WorkloadOf(pod) is JobSet { Controller.Kind: nameof(TrainJob) };
            var name = workload.Group is null ? workload.Name : $"{workload.Name}-{workload.Group}";
            return new(isTraining ? SetKind.TrainJob : Enum.Parse<SetKind>(workload.Kind.Name), new(pod.Namespace, name));
        }

        return BuiltInKindOf(pod) is { } kind && IsAnnotatedAsGang(pod, kind, objects.OwnerOf(pod))
            ? new(kind, new(pod.Namespace, pod.WorkloadName))
            : null;
    }

    public static SetKind? BuiltInKindOf(Pod pod) =>
        pod.Controller switch
        {
            { Kind: nameof(ReplicaSet) } => SetKind.Deployment,
            { Kind: nameof(StatefulSet) } => SetKind.StatefulSet,
            { Kind: nameof(Job), IsBatch: true } => SetKind.Job,
            _ => null,
        };

    /// <summary>The pod's workload, and the TrainJob above it if there is one.</summary>
    public static GangOwner?[] WorkloadsOf(Pod pod, ObjectFinder objects) =>
        objects.WorkloadOf(pod) switch
        {
            JobSet { Controller: { Kind: nameof(TrainJob) } job } set => [set, objects.Find<TrainJob>(new(pod.Namespace, job.Name))],
            var workload => [workload],
        };

    /// <summary>The pod's own value, or else that of its nearest owner.</summary>
    public static string? Annotation(Pod pod, string name, IEnumerable<GangOwner?> owners) =>
        pod.Annotations[name] ?? owners.Select(owner => owner?.Annotations[name]).FirstOrDefault(value => value is not null);

    public static bool IsFalse(string? text) => bool.TryParse(text, out var value) && !value;

    /// <summary>Whether the change of an owner can move its pods to another set.</summary>
    public static bool ChangesMembers(GangOwner? old, GangOwner? owner) =>
        old?.Annotations[Names.GangAnnotation] != owner?.Annotations[Names.GangAnnotation]
        || Collocation.Of(old?.Annotations ?? Labels.None) != Collocation.Of(owner?.Annotations ?? Labels.None)
        || (old as JobSet)?.Controller != (owner as JobSet)?.Controller;

    /// <summary>Only a gang can stand together. A mere preference does not make a server's replicas wait for each other.</summary>
    private static bool IsAnnotatedAsGang(Pod pod, SetKind kind, GangOwner? owner)
    {
        if (Annotation(pod, Names.GangAnnotation, [owner]) is { } text)
        {
            return !IsFalse(text);
        }

        var wanted = pod.Collocation ?? (owner?.Annotations.Count > 0 ? Collocation.Of(owner.Annotations) : Collocation.None);
        return wanted.RequiredKey is not null || (kind == SetKind.Job && wanted != Collocation.None);
    }
}
