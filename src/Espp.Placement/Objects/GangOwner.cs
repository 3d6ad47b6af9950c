namespace Espp.Placement.Objects;

/// <summary>An object whose pods may be a gang without any object of ours.</summary>
internal abstract record GangOwner : ClusterObject
{
    /// <summary>Only those under espp.dev/.</summary>
    public Labels Annotations { get; init; } = Labels.None;

    /// <summary>From the label espp.dev/queue.</summary>
    public string? QueueName { get; init; }

    public DateTimeOffset CreatedAt { get; init; }
}
