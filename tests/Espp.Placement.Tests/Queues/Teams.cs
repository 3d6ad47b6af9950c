using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Gangs;
using Espp.Placement.Tests.Support;

namespace Espp.Placement.Tests.Queues;

/// <summary>Queues that each select the namespace of their own name, and those namespaces' work.</summary>
internal static class Teams
{
    public static World Nodes(params int[] cores) =>
        new World(new() { LonePodDelay = TimeSpan.Zero }).Put(cores.Select((cpu, index) => Make.Node($"n{index}", cpu)));

    public static Resources? Cores(int? cpu) => cpu is null ? null : Resources.KeepingZeros([new(Resources.Cpu, cpu.Value * 1000L)]);

    public static ServiceQueue Queue(
        string name,
        int? guarantee = null,
        int? limit = null,
        string? parent = null,
        double weight = 1,
        string? selects = null
    ) =>
        new()
        {
            Key = ObjectKey.ClusterScoped(name),
            Spec = new()
            {
                NamespaceSelector = new() { MatchLabels = new([new(ClusterNamespace.NameLabel, selects ?? name)]) },
                Guarantee = Cores(guarantee),
                Limit = Cores(limit),
                Parent = parent,
                Weight = weight,
            },
        };

    /// <summary>A gang whose pods may share nodes.</summary>
    public static ElasticService Gang(string team, string name, string className, int pods, int cpu = 1) =>
        Make.Service(name, className, pods, cpu).Packed() with { Key = new(team, name) };

    /// <summary>Pods of one core that are each a set.</summary>
    public static Pod[] Singles(string team, int count, string className = "silver", string? stem = null, string labels = "") =>
        [
            .. Workloads
                .Pods(stem ?? team, count, $"ReplicaSet/{stem ?? team}", labels, $"espp.dev/service-class: {className}")
                .Select(pod => pod with { Key = new(team, pod.Name) }),
        ];

    public static int CoresOf(this World world, string team) =>
        (int)(world.Cluster.All<Pod>().Where(pod => pod.HoldsRoom && pod.Namespace == team).Sum(pod => pod.Requests[Resources.Cpu]) / 1000);
}
