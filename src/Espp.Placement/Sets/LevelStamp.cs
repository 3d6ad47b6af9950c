using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>The size of a whole set as a bind records it on a pod and in a plan: "web=3,db=2".</summary>
internal sealed class LevelStamp(Dictionary<string, int> counts)
{
    public int Total => counts.Values.Sum();

    public int this[Component component] => counts.GetValueOrDefault(component.Name);

    public static string Format(Level level) =>
        string.Join(
            ',',
            // A repair that leaves the set short must not be read as the size at which it is whole.
            level.Set.Components.Zip(
                level.Counts,
                (component, count) => $"{component.Name}={Math.Min(Math.Max(count, component.Floor), component.Demanded)}"
            )
        );

    public static LevelStamp? On(Pod pod) => Parse(pod.Annotations[Names.LevelAnnotation]);

    public static LevelStamp? Parse(string? stamp)
    {
        if (stamp is null)
        {
            return null;
        }

        var counts = new Dictionary<string, int>();
        foreach (var part in stamp.Split(','))
        {
            if (part.Split('=') is [var name, var text] && int.TryParse(text, out var count))
            {
                counts[name] = count;
            }
        }

        return new(counts);
    }

    /// <summary>Whether the set has that many pods bound, or all that it still needs.</summary>
    public bool IsReachedBy(IEnumerable<Component> components) =>
        components.All(component => component.Bound.Length >= Math.Min(component.Minimum, this[component]));
}
