using System.Text.Json;

namespace Espp.Placement.Objects;

/// <summary>A kind that placement reads, and how to find it on the API server.</summary>
/// <param name="Versions">Those that <paramref name="Read"/> understands, the preferred first.</param>
/// <param name="Optional">The cluster may not serve it, or only later.</param>
/// <param name="Read">Never throws for an object that the API server accepted.</param>
internal sealed record ObjectKind(
    string Kind,
    string Group,
    IReadOnlyList<string> Versions,
    string Plural,
    Type Type,
    Func<JsonElement, ClusterObject> Read,
    bool Optional = false
);
