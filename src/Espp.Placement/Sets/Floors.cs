using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>
/// Tells a set that lost pods from one whose scale-up waits: 3 bound of 5 is partial if it was admitted at 5, and whole if at 3.
/// The status remembers that size, and so does each bind, in case the status was never written.
/// </summary>
internal static class Floors
{
    /// <summary>Sets each component's <see cref="Component.Floor"/>.</summary>
    public static ImmutableArray<Component> Apply(ImmutableArray<Component> components, ElasticServiceStatus? status)
    {
        var isShort =
            components.Any(component => !component.Bound.IsEmpty)
            && components.Any(component => component.Bound.Length < component.Minimum);
        var admitted = isShort ? Admitted(components, status) : component => component.Minimum;
        return [.. components.Select(component => component with { Floor = Math.Min(component.Minimum, admitted(component)) })];
    }

    private static Func<Component, int> Admitted(ImmutableArray<Component> components, ElasticServiceStatus? status)
    {
        var bound = components.SelectMany(component => component.Bound).ToList();
        var recorded = status?.Components ?? [];
        var stamps = bound
            .OrderBy(pod => pod.BoundAt)
            .DistinctBy(pod => pod.Annotations[Names.LevelAnnotation])
            .Select(LevelStamp.On)
            .OfType<LevelStamp>()
            .ToList();

        // A size above the last bind's was given up since, and a move's extra pod must not bring it back.
        var lastBinds = bound.Where(pod => pod.Annotations[Names.LevelAnnotation] is not null).GroupBy(pod => pod.BoundAt);
        var most = lastBinds.MaxBy(pods => pods.Key)?.Max(pod => LevelStamp.On(pod)!.Total);
        var reached = stamps.Where(stamp => stamp.Total <= most && stamp.IsReachedBy(components)).MaxBy(stamp => stamp.Total);
        if (reached is not null || recorded.Any(entry => entry.Admitted > 0))
        {
            return component =>
                Math.Max(recorded.FirstOrDefault(entry => entry.Name == component.Name)?.Admitted ?? 0, reached?[component] ?? 0);
        }

        // Its binds were cut short before it was ever whole.
        if (stamps is [.., var latest])
        {
            return component => latest[component];
        }

        // Pods that another scheduler placed before the service claimed them are whole as they are.
        return bound.Exists(pod => !pod.IsOurs)
            ? component => component.Bound.Length
            : component => component.Minimum;
    }
}
