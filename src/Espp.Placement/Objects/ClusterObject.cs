namespace Espp.Placement.Objects;

/// <summary>
/// What placement needs of a Kubernetes object, and no more.
/// Two readings are equal when nothing that matters changed, so a heartbeat starts no cycle.
/// </summary>
internal abstract record ClusterObject
{
    public required ObjectKey Key { get; init; }

    public string Uid { get; init; } = "";

    public string Name => Key.Name;

    public string Namespace => Key.Namespace;
}
