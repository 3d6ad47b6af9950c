using Espp.Placement.Common;

namespace Espp.Placement.Objects.Reading;

/// <summary>Our annotation on evictions, and those that the Cluster Autoscaler, Karpenter and the descheduler read.</summary>
internal static class EvictionAnnotations
{
    private const string Ours = "espp.dev/do-not-evict";
    private const string Karpenter = "karpenter.sh/do-not-disrupt";
    private const string Autoscaler = "cluster-autoscaler.kubernetes.io/safe-to-evict";

    public static bool DoNotEvict(Field annotations) =>
        annotations.Exists
        && (
            IsSet(annotations[Ours])
            || (IsSet(annotations[Karpenter]) && DoNotEvictFor(annotations) is null)
            || IsSet(annotations["karpenter.sh/do-not-evict"])
            || Is(annotations[Autoscaler], "false")
            || annotations["descheduler.alpha.kubernetes.io/prefer-no-eviction"].Exists
        );

    public static TimeSpan? DoNotEvictFor(Field annotations) =>
        annotations[Karpenter].Text is { } text && Durations.TryParse(text, out var duration) ? duration : null;

    public static bool SafeToEvict(Field annotations) =>
        annotations.Exists
        && (
            Is(annotations[Ours], "false")
            || Is(annotations[Autoscaler], "true")
            || annotations["descheduler.alpha.kubernetes.io/evict"].Exists
        );

    /// <summary>The names of the local volumes whose data may be lost.</summary>
    public static string[] ExpendableVolumes(Field annotations) =>
        annotations[$"{Autoscaler}-local-volumes"].Text?.Split(',', StringSplitOptions.TrimEntries) ?? [];

    /// <summary>Whoever wrote "yes" or "True" meant to protect the pod.</summary>
    private static bool IsSet(Field annotation) => annotation.Exists && !Is(annotation, "false");

    private static bool Is(Field annotation, string value) => value.Equals(annotation.Text, StringComparison.OrdinalIgnoreCase);
}
