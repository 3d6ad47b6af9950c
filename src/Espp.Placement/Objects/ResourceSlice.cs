namespace Espp.Placement.Objects;

internal sealed record DeviceClass : ClusterObject
{
    /// <summary>Containers can request any class's devices under this prefix and its name.</summary>
    public const string ResourcePrefix = "deviceclass.resource.kubernetes.io/";

    public ValueList<string> Selectors { get; init; } = [];

    /// <summary>Each entry's opaque part, as JSON.</summary>
    public ValueList<string> Config { get; init; } = [];

    /// <summary>The extended resource that its devices back.</summary>
    public string? ExtendedResource { get; init; }

    public DateTimeOffset CreatedAt { get; init; }
}

internal readonly record struct PoolId(string Driver, string Name);

internal readonly record struct DeviceId(PoolId Pool, string Name);

internal sealed record ResourceSlice : ClusterObject
{
    public PoolId Pool { get; init; }

    public long Generation { get; init; }

    /// <summary>How many slices the pool has in this generation.</summary>
    public int SliceCount { get; init; }

    /// <summary>Null where its devices do not belong to one node.</summary>
    public string? NodeName { get; init; }

    public ValueList<Device> Devices { get; init; } = [];

    public ValueList<DeviceCounter> Counters { get; init; } = [];
}

/// <summary>A part of a physical device, which its partitions compete for.</summary>
internal sealed record DeviceCounter(string Set, string Name, decimal Amount);

internal sealed record Device(string Name)
{
    /// <summary>By qualified name. A value is a string, a long, a bool or a <see cref="DeviceVersion"/>.</summary>
    public ValueList<KeyValuePair<string, object>> Attributes { get; init; } = [];

    public ValueList<DeviceCapacity> Capacities { get; init; } = [];

    /// <summary>Only those that keep requests off.</summary>
    public ValueList<Taint> Taints { get; init; } = [];

    public ValueList<DeviceCounter> Consumes { get; init; } = [];

    /// <summary>Several allocations may share its capacities.</summary>
    public bool IsShareable { get; init; }

    public bool HasBindingConditions { get; init; }

    public object? Attribute(string name) => Attributes.FirstOrDefault(attribute => attribute.Key == name).Value;

    /// <summary>A name with no domain belongs to the driver's.</summary>
    public static string Qualified(string name, string driver) => name.Contains('/', StringComparison.Ordinal) ? name : $"{driver}/{name}";
}

internal sealed record DeviceVersion(string Text);

/// <summary>An amount that a device has, and the policy for taking part of it.</summary>
internal sealed record DeviceCapacity(string Name, decimal Value)
{
    public decimal? Default { get; init; }

    public ValueList<decimal> ValidValues { get; init; } = [];

    public decimal? Min { get; init; }

    public decimal? Max { get; init; }

    public decimal? Step { get; init; }

    /// <summary>What a request takes, rounded up by the policy; null if the policy refuses it.</summary>
    public decimal? Consumed(decimal? requested)
    {
        if (requested is not { } amount)
        {
            return Default ?? Value;
        }

        if (Min is not { } least)
        {
            return ValidValues.Count == 0 ? amount : ValidValues.Cast<decimal?>().FirstOrDefault(valid => valid >= amount);
        }

        var above = Math.Max(0, amount - least);
        var rounded = least + (Step > 0 ? Math.Ceiling(above / Step.Value) * Step.Value : above);
        return rounded > Max ? null : rounded;
    }
}
