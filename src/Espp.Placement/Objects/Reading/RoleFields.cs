namespace Espp.Placement.Objects.Reading;

/// <summary>Readers of what the operators' kinds have in common.</summary>
internal static class RoleFields
{
    /// <summary>More than any cluster holds. Counts stop here, so that they can be added up.</summary>
    private const int MostPods = 1_000_000;

    public static int? AsPodCount(this Field field) =>
        field.Integer switch
        {
            null => null,
            < 0 => throw field.Fault("must not be negative"),
            var count => (int)Math.Min(count.Value, MostPods),
        };

    public static int Times(this int count, int factor) => (int)Math.Min(MostPods, (long)count * factor);

    public static Pod? AsTemplate(this Field template, Field owner) =>
        template.Exists ? PodReader.Read(template, owner.NamespacedKey()) : null;

    /// <summary>A role is known by its name, so of two with one name only the first counts.</summary>
    public static ValueList<Role> AsRoles(this IEnumerable<Role> roles) => [.. roles.DistinctBy(role => role.Name)];
}
