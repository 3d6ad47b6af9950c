using Espp.Placement.Plans;
using Microsoft.Extensions.Logging;

namespace Espp.Operator.Configuration;

internal enum OperatorMode
{
    Auto,

    /// <summary>Evictions and moves wait for an approval on their plan.</summary>
    Approve,

    /// <summary>Nothing but plans is written.</summary>
    DryRun,
}

internal enum DashboardAccess
{
    /// <summary>Only clients on loopback. In a pod, that is <c>kubectl port-forward</c>, which RBAC guards.</summary>
    Local,

    All,
    Off,
}

internal sealed record OperatorOptions
{
    public PlacementPolicy Policy { get; init; } = new();

    public OperatorMode Mode { get; init; }

    /// <summary>Null follows KUBECONFIG, then the in-cluster account, then ~/.kube/config.</summary>
    public string? Kubeconfig { get; init; }

    /// <summary>Reaches an API server in the same process, in place of <see cref="Kubeconfig"/>.</summary>
    public HttpMessageHandler? Handler { get; init; }

    /// <summary>Where to serve probes, metrics and the dashboard; null serves nothing.</summary>
    public string? Urls { get; init; }

    public DashboardAccess Dashboard { get; init; }

    /// <summary>Null serves no scheduler extender.</summary>
    public ExtenderOptions? Extender { get; init; }

    /// <summary>Whether services may hold pods of a kube-scheduler that calls the extender.</summary>
    public bool ViaExtender => Extender is not null;

    /// <summary>Null is the namespace of the account that the operator runs as.</summary>
    public string? LeaseNamespace { get; init; }

    public TimeSpan LeaseDuration { get; init; } = TimeSpan.FromSeconds(15);

    /// <summary>A cycle starts once changes have paused for this long, or have gone on for five times as long.</summary>
    public TimeSpan BatchWindow { get; init; } = TimeSpan.FromMilliseconds(10);

    /// <summary>How often deadlines are looked at while nothing changes, and the least time between two re-optimisations.</summary>
    public TimeSpan Tick { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>How often an unchanged ledger is written. It is stretched to keep to about one write a second.</summary>
    public TimeSpan LedgerCheckpoint { get; init; } = TimeSpan.FromMinutes(15);

    /// <summary>How often pod metrics are read, and optional APIs are looked for.</summary>
    public TimeSpan PollInterval { get; init; } = TimeSpan.FromSeconds(15);

    /// <summary>Finished plans kept: this many that only bind, and this many others.</summary>
    public int PlansKept { get; init; } = 50;

    public TimeProvider Time { get; init; } = TimeProvider.System;

    /// <summary>Runs re-optimisations.</summary>
    public TaskScheduler Background { get; init; } = TaskScheduler.Default;

    /// <summary>Replaces the logs on standard output.</summary>
    public ILoggerProvider? Logs { get; init; }
}
