namespace Espp.Placement.Objects;

/// <summary>How close together some pods must stand, and would like to.</summary>
/// <param name="PreferredKeys">Narrowest first.</param>
internal sealed record Collocation(string? RequiredKey, ValueList<string> PreferredKeys)
{
    public static Collocation None { get; } = new(null, []);

    /// <summary>Kueue's name for roles that share one domain.</summary>
    public string? Group { get; init; }

    /// <summary>An annotation of Kueue's that we do not honour.</summary>
    public string? UnsupportedAnnotation { get; init; }

    /// <summary>All its levels, narrowest first.</summary>
    public IReadOnlyList<string> Keys => RequiredKey is null ? PreferredKeys : [.. PreferredKeys.Except([RequiredKey]), RequiredKey];

    public static Collocation Of(string? required, string? preferred) =>
        new(
            required?.Trim() is { Length: > 0 } key ? key : null,
            [.. (preferred ?? "").Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)]
        );

    public static Collocation Of(Labels annotations) =>
        Of(annotations[Names.RequiredTopologyAnnotation], annotations[Names.PreferredTopologyAnnotation]);

    /// <summary>Takes from another what this one leaves open.</summary>
    public Collocation Or(Collocation other) =>
        new(RequiredKey ?? other.RequiredKey, PreferredKeys.Count > 0 ? PreferredKeys : other.PreferredKeys);
}
