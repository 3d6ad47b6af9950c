using Espp.Placement.Objects;
using static Espp.Simulator.Replay.Workloads.WorkloadOptions;

namespace Espp.Simulator.Replay.Workloads;

/// <summary>One row of the trace. Times are seconds from its start.</summary>
/// <param name="MaxPerNode">0 is no limit.</param>
internal sealed record TracedInstance(string App, string Role, Resources Requests, int MaxPerNode, double Created, double Deleted);

/// <summary>Alibaba's trace of recommendation-model serving as a workload. It has neither prices nor nodes, so those are generated.</summary>
internal static class DlrmTrace
{
    public const string FileName = "disaggregated_DLRM_trace.csv";

    private const string Credit = "Alibaba's DLRM trace (github.com/alibaba/clusterdata, cluster-trace-gpu-v2025; Yang et al., NSDI 2025)";

    private static readonly Resources PlainNode = Size(192, 1024, 0, pods: 110);

    private static readonly Resources GpuNode = Size(48, 384, 4, pods: 110);

    /// <summary>Each app is a service. A role takes its commonest size, and the app the loosest of its roles' limits per node.</summary>
    public static Workload Create(IReadOnlyList<TracedInstance> instances, WorkloadOptions options)
    {
        var random = new Random(options.Seed);
        var tenants = instances
            .GroupBy(instance => instance.App)
            .OrderBy(app => app.Key, StringComparer.Ordinal)
            .Select(app =>
            {
                var roles = app.GroupBy(instance => instance.Role).OrderBy(role => role.Key, StringComparer.Ordinal).ToList();
                return new Tenant(
                    app.Key,
                    options.DrawClass(random),
                    roles.ConvertAll(role => new ComponentTemplate(
                        role.Key,
                        role.CountBy(instance => instance.Requests).MaxBy(size => size.Value).Key
                    )),
                    roles.Max(role => role.CountBy(instance => instance.MaxPerNode).MaxBy(limit => limit.Value).Key),
                    options.Sample(at =>
                        [
                            .. roles.Select(role =>
                                role.Count(instance => instance.Created <= at.TotalSeconds && at.TotalSeconds < instance.Deleted)
                            ),
                        ]
                    )
                );
            });
        return options.OnCluster($"{Credit}, with classes drawn by seed {options.Seed}", tenants, PlainNode, GpuNode);
    }
}
