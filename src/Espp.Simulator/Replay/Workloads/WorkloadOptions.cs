using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Value;

namespace Espp.Simulator.Replay.Workloads;

/// <summary>What generated and traced workloads share: time, prices, and a cluster sized for the demand.</summary>
/// <param name="Step">Demand changes only at multiples of this.</param>
/// <param name="Load">Mean demand over capacity.</param>
internal sealed record WorkloadOptions(IReadOnlyList<ServiceClass> Classes, TimeSpan Period, TimeSpan Step, double Load, int Seed)
{
    private const string Gpu = "nvidia.com/gpu";

    private static readonly Pod ReferencePod = new() { Key = default, Requests = Size(cores: 8, gibibytes: 32, gpus: 1) };

    public static Resources Size(double cores, double gibibytes, int gpus, int pods = 1) =>
        new([
            new(Resources.Cpu, (long)Math.Ceiling(cores * 1000)),
            new(Resources.Memory, (long)Math.Ceiling(gibibytes * (1 << 30))),
            new(Gpu, gpus),
            new(Resources.Pods, pods),
        ]);

    /// <summary>Ranks classes, by the price of one and the same pod.</summary>
    public static double PriceOf(ServiceClass serviceClass) => Math.Max(1e-6, Valuation.Price(serviceClass, ReferencePod));

    /// <summary>A class that costs twice as much is chosen half as often.</summary>
    public ServiceClass DrawClass(Random random)
    {
        var left = random.NextDouble() * Classes.Sum(candidate => 1 / PriceOf(candidate));
        var drawn = Classes.FirstOrDefault(candidate => (left -= 1 / PriceOf(candidate)) < 0, Classes[^1]);
        return drawn with
        {
            Spec = drawn.Spec with { BillingPeriod = Durations.Format(Period), NamespaceSelector = null, NamespaceLimits = null },
        };
    }

    /// <summary>Looks at a service's demand at every step, and keeps the changes.</summary>
    public List<DemandChange> Sample(Func<TimeSpan, ImmutableArray<int>> countsAt)
    {
        var demands = new List<DemandChange>();
        for (var at = TimeSpan.Zero; at < Period; at += Step)
        {
            var counts = countsAt(at);
            if (demands.Count == 0 ? counts.Any(count => count > 0) : !counts.SequenceEqual(demands[^1].Counts))
            {
                demands.Add(new(at, counts));
            }
        }

        return demands;
    }

    /// <summary>Adds enough GPU nodes for the pods with GPUs, and enough plain nodes for the rest, to carry <see cref="Load"/>.</summary>
    public Workload OnCluster(string source, IEnumerable<Tenant> candidates, Resources plainNode, Resources gpuNode)
    {
        var tenants = candidates.Where(tenant => tenant.Demands.Count > 0).ToList();
        double MeanDemand(string resource, bool withGpu) =>
            tenants.Sum(tenant =>
                tenant
                    .Demands.Index()
                    .Sum(demand =>
                        ((tenant.Demands.ElementAtOrDefault(demand.Index + 1)?.At ?? Period) - demand.Item.At)
                        / Period
                        * tenant
                            .Components.Zip(demand.Item.Counts)
                            .Where(template => template.First.Requests[Gpu] > 0 == withGpu)
                            .Sum(template => (double)template.First.Requests[resource] * template.Second)
                    )
            );

        IEnumerable<Node> Nodes(string pool, Resources size) =>
            Enumerable
                .Range(1, (int)Math.Ceiling(size.Max(room => MeanDemand(room.Key, size[Gpu] > 0) / room.Value) / Load))
                .Select(number => new Node { Key = ObjectKey.ClusterScoped($"{pool}-{number}"), Allocatable = size });

        return new(source, this, [.. Nodes("cpu", plainNode), .. Nodes("gpu", gpuNode)], tenants);
    }
}
