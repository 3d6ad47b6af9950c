using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Simulator.Replay.Workloads;

/// <summary>A component of a simulated service, and the requests of each of its pods.</summary>
internal sealed record ComponentTemplate(string Name, Resources Requests);

/// <summary>From this time into the period, the service wants this many pods of each role. None at all means that it has left.</summary>
internal sealed record DemandChange(TimeSpan At, ImmutableArray<int> Counts);

/// <param name="MaxPerNode">0 is no limit.</param>
/// <param name="Demands">In order of time.</param>
internal sealed record Tenant(
    string Name,
    ServiceClass Class,
    IReadOnlyList<ComponentTemplate> Components,
    int MaxPerNode,
    IReadOnlyList<DemandChange> Demands
);

/// <summary>The services of one billing period, and the nodes that they compete for.</summary>
/// <param name="Source">Where it came from, for the report.</param>
internal sealed record Workload(string Source, WorkloadOptions Options, IReadOnlyList<Node> Nodes, IReadOnlyList<Tenant> Tenants);
