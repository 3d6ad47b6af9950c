namespace Espp.Placement.Objects;

/// <summary>The pods of a gang that do the same work.</summary>
/// <param name="Count">How many its owner will make.</param>
internal sealed record Role(string Name, int Count)
{
    /// <summary>The role of pods that have no other.</summary>
    public const string Default = "pods";

    /// <summary>The least with which the gang runs.</summary>
    public int Minimum { get; init; } = Count;

    public Pod? Template { get; init; }

    /// <summary>How many exist before any pod of the gang runs. The others are late.</summary>
    public int Early { get; init; } = Count;

    /// <summary>Its late pods may wait for each other, so none is waited for. Otherwise they come together.</summary>
    public bool ComesGradually { get; init; }

    /// <summary>The roles that complete before it starts, and whose room it can take over.</summary>
    public ValueList<string> Follows { get; init; } = [];

    public bool IsLate => Early < Minimum;
}
