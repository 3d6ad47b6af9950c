using System.Collections.Frozen;

namespace Espp.Solver;

/// <summary>Interchangeable instances of one service. Size and value are per instance.</summary>
public sealed record Item
{
    public required string Name { get; init; }

    public required IReadOnlyDictionary<string, long> Size { get; init; }

    public required double Value { get; init; }

    public int Count { get; init; } = 1;

    /// <summary>Most instances of this item on one host; 0 is no limit.</summary>
    public int MaxPerHost { get; init; }

    /// <summary>Label to allowed values; all must match.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> HostLabels { get; init; } =
        FrozenDictionary<string, IReadOnlyList<string>>.Empty;

    /// <summary>
    /// The only hosts that take a new or moved instance; null is any. A running instance may stay where it is.
    /// Share one set between items that have the same hosts: it is read once.
    /// </summary>
    public IReadOnlySet<string>? AllowedHosts { get; init; }

    /// <summary>Breaks ties between placements of equal value: a new instance prefers the host with the higher score (default 0).</summary>
    public IReadOnlyDictionary<string, int>? HostPreferences { get; init; }

    public IReadOnlyDictionary<string, HostTerms> ByHost { get; init; } = FrozenDictionary<string, HostTerms>.Empty;

    /// <summary>The hosts of the instances that run now.</summary>
    public IReadOnlyList<string> RunningOn { get; init; } = [];

    /// <summary>As <see cref="Service.Pinned"/>, for this item alone.</summary>
    public bool Pinned { get; init; }

    /// <summary>Names by which a <see cref="Rule"/> refers to these instances.</summary>
    public IReadOnlyList<string> Tags { get; init; } = [];
}

/// <summary>An item's size or value on one host, where it differs. A size given here is not scaled by the host's factors.</summary>
public sealed record HostTerms(IReadOnlyDictionary<string, long>? Size = null, double? Value = null);
