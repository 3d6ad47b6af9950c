using System.Globalization;
using Espp.Benchmarks.Problems;
using Espp.Operator.Kube;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Solver;
using Service = Espp.Solver.Service;

namespace Espp.Benchmarks.Races;

internal enum Racer
{
    Espp,
    KubeScheduler,

    /// <summary>kube-scheduler with its own gang scheduling, which is alpha in Kubernetes 1.36.</summary>
    KubeGang,
}

internal sealed record Creation(string Path, object Body);

/// <summary>
/// A problem as Kubernetes objects for one scheduler. ESPP gets a class for each price. kube-scheduler gets required affinities,
/// and in a batch priorities by price and then by size. Sizes are millicores, MiB and GPUs.
/// </summary>
internal sealed class RaceObjects(Problem problem, Racer racer, bool isStream, bool usesClaims)
{
    public const string NativeGroups = "scheduling.k8s.io/v1alpha2";

    private const string Namespace = "default";
    private const string Gpu = "nvidia.com/gpu";

    private readonly Dictionary<string, int> ranks = isStream
        ? []
        : problem
            .Services.OrderBy(service => (Price(service), Worth(service)))
            .Index()
            .ToDictionary(ranked => ranked.Item.Name, ranked => ranked.Index);

    public IEnumerable<Creation> Nodes =>
        problem.Hosts.Select(host => new Creation(
            "/api/v1/nodes",
            new
            {
                Metadata = new { host.Name, Labels = new Labels(host.Labels).With(Node.HostnameLabel, host.Name) },
                Status = new
                {
                    Capacity = Amounts(host.Capacity, pods: 110),
                    Conditions = new[] { new { Type = "Ready", Status = "True" } },
                },
            }
        ));

    public IEnumerable<Creation> Classes =>
        racer == Racer.Espp
            ? problem.Services.Select(Price).Distinct().Select(ServiceClassAt)
            : ranks.Values.Append(0).Distinct().Select(PriorityClassAt);

    public static double Worth(Service service) => service.Items.Sum(item => item.Count * item.Value);

    public static IEnumerable<string> PodNames(Service service) =>
        service.Items.SelectMany(item => Enumerable.Range(0, item.Count).Select(ordinal => PodName(service, item, ordinal)));

    /// <summary>The object, if any, that makes the service's pods one gang.</summary>
    public Creation[] Gang(Service service)
    {
        var components = service.Items.Select(item => new
        {
            item.Name,
            Replicas = item.Count,
            Selector = new { MatchLabels = LabelsOf(service, item) },
        });
        var gang = new { MinCount = service.Items.Sum(item => item.Count) };
        var placement = new
        {
            AntiCollocation = new { MaxPerDomain = service.MaxPerHost },
            Collocation = service.CollocateBy is null ? null : new { TopologyKey = service.CollocateBy },
        };
        var spec = new { ServiceClassName = ClassName(Price(service)), Components = components, Placement = placement };
        return racer switch
        {
            Racer.Espp => [Custom(Names.ApiVersion, Names.ServiceKind, $"namespaces/{Namespace}/elasticservices", service.Name, spec)],
            Racer.KubeGang =>
            [
                Custom(
                    NativeGroups,
                    "PodGroup",
                    $"namespaces/{Namespace}/podgroups",
                    service.Name,
                    new { SchedulingPolicy = new { Gang = gang } }
                ),
            ],
            _ => [],
        };
    }

    public IEnumerable<Creation> Pods(Service service) =>
        from item in service.Items
        from ordinal in Enumerable.Range(0, item.Count)
        select new Creation(
            Paths.Pods(Namespace),
            new
            {
                Metadata = new { Name = PodName(service, item, ordinal), Labels = LabelsOf(service, item) },
                Spec = PodSpec(service, item),
            }
        );

    private static string PodName(Service service, Item item, int ordinal) => $"{service.Name}-{item.Name}-{ordinal}";

    /// <summary>As a multiple of the list price, with the penalty that placing it avoids.</summary>
    private static double Price(Service service) =>
        double.Parse(
            $"{(Worth(service) + service.Penalty) / service.Items.Sum(item => item.Count * Market.ListPrice(item.Size)):G2}",
            CultureInfo.InvariantCulture
        );

    private static string ClassName(double price) => $"price-{price}";

    private static Labels LabelsOf(Service service, Item item) => new([new("service", service.Name), new("item", item.Name)]);

    private Resources Amounts(IReadOnlyDictionary<string, long> size, int pods = 0) =>
        new([
            new(Resources.Cpu, size.GetValueOrDefault("cpu")),
            new(Resources.Memory, size.GetValueOrDefault("memory") << 20),
            new(Gpu, usesClaims ? 0 : size.GetValueOrDefault("gpu")),
            new(Resources.Pods, pods),
        ]);

    private static Creation Custom(string apiVersion, string kind, string path, string name, object spec) =>
        new($"/apis/{apiVersion}/{path}", new { ApiVersion = apiVersion, Kind = kind, Metadata = new { Name = name }, Spec = spec });

    private static Creation ServiceClassAt(double price)
    {
        var prices = ServiceClass.BuiltIn.Spec.HourlyPrice.ToDictionary(entry => entry.Key, entry => $"{entry.Value * price:0.########}");
        return Custom(Names.ApiVersion, nameof(ServiceClass), "serviceclasses", ClassName(price), new { HourlyPrice = prices });
    }

    private static Creation PriorityClassAt(int rank) =>
        new(
            "/apis/scheduling.k8s.io/v1/priorityclasses",
            new
            {
                Metadata = new { Name = $"rank-{rank}" },
                Value = rank,
                PreemptionPolicy = "Never",
            }
        );

    private static Dictionary<string, object> Required(object rule) => new() { ["requiredDuringSchedulingIgnoredDuringExecution"] = rule };

    private object PodSpec(Service service, Item item)
    {
        var isPeer = racer != Racer.Espp;
        var needs = item.HostLabels.Select(label => new { label.Key, Operator = "In", Values = label.Value });
        var apart = new { TopologyKey = Node.HostnameLabel, LabelSelector = new { MatchLabels = new { Service = service.Name } } };
        var needsAntiAffinity = isPeer && service.MaxPerHost == 1 && service.Items.Sum(each => each.Count) > 1;
        return new
        {
            SchedulerName = isPeer ? null : Names.Scheduler,
            PriorityClassName = isPeer ? $"rank-{ranks.GetValueOrDefault(service.Name)}" : null,
            SchedulingGroup = racer == Racer.KubeGang ? new { PodGroupName = service.Name } : null,
            Containers = new[] { new { Name = "main", Image = "pause", Resources = new { Limits = Amounts(item.Size) } } },
            ResourceClaims = usesClaims ? RaceDevices.ClaimsOf(item) : null,
            Affinity = new
            {
                PodAffinity = isPeer && service.CollocateBy is { } key ? Required(new[] { apart with { TopologyKey = key } }) : null,
                NodeAffinity = needs.Any() ? Required(new { NodeSelectorTerms = new[] { new { MatchExpressions = needs } } }) : null,
                PodAntiAffinity = needsAntiAffinity ? Required(new[] { apart }) : null,
            },
        };
    }
}
