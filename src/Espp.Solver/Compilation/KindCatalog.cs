using Espp.Solver.Common;

namespace Espp.Solver.Compilation;

/// <summary>Gives items with equal sizes and equal allowed hosts one shared <see cref="Kind"/>.</summary>
internal sealed class KindCatalog
{
    private readonly IReadOnlyList<Host> hosts;
    private readonly Dictionary<string, int> hostIndex;
    private readonly Dictionary<string, int> resources = [];
    private readonly List<double[]> factorsByType = [];
    private readonly Dictionary<long[], Shape> sharedShapes = new(SequenceComparer<long>.Instance);
    private readonly List<Shape> shapes = [];
    private readonly Dictionary<(string Labels, IReadOnlySet<string>? Allowed, string? CollocateBy), HostSet> setsByRequest = [];
    private readonly Dictionary<ulong[], HostSet> setsByContent = new(SequenceComparer<ulong>.Instance);
    private readonly Dictionary<(Shape, HostSet), Kind> kinds = [];

    public KindCatalog(Problem problem, Dictionary<string, int> hostIndex)
    {
        (hosts, this.hostIndex) = (problem.Hosts, hostIndex);
        var used = new HashSet<string>();
        foreach (var item in problem.Services.SelectMany(service => service.Items))
        {
            AddUsed(item.Size);
            foreach (var terms in item.ByHost.Values)
            {
                AddUsed(terms.Size);
            }
        }

        // Sorted, so that the plan does not depend on the order in which a dictionary lists its keys.
        Resources = [.. used.Order(StringComparer.Ordinal)];
        Array.ForEach(Resources, name => resources.NumberOf(name));
        HostTypes = TypeHosts();

        void AddUsed(IReadOnlyDictionary<string, long>? size)
        {
            foreach (var (name, amount) in size ?? Enumerable.Empty<KeyValuePair<string, long>>())
            {
                if (amount > 0)
                {
                    used.Add(name);
                }
            }
        }
    }

    public string[] Resources { get; }

    /// <summary>By host: hosts of one type have the same size factors.</summary>
    public int[] HostTypes { get; }

    public Kind[] Kinds => [.. kinds.Values];

    /// <summary>Whether an instance may stand on the host at all, as an arrival or not.</summary>
    public static bool LabelsMatch(Item item, Service service, Host host)
    {
        if (item.HostLabels.Count > 0)
        {
            foreach (var (key, values) in item.HostLabels)
            {
                if (!host.Labels.TryGetValue(key, out var value) || !values.Contains(value))
                {
                    return false;
                }
            }
        }

        return service.CollocateBy is null || host.Labels.ContainsKey(service.CollocateBy);
    }

    public Kind KindOf(Item item, Service service)
    {
        var key = (Shape: ShapeOf(item), Hosts: HostsOf(item, service));
        if (!kinds.TryGetValue(key, out var kind))
        {
            kind = new(kinds.Count, key.Shape, key.Hosts);
            kinds[key] = kind;
        }

        return kind;
    }

    /// <summary>
    /// Divides all sizes by their common divisor, which it returns by resource. Room below one unit is then seen as useless.
    /// </summary>
    public long[] ReduceToUnits()
    {
        var units = new long[Resources.Length];
        foreach (var shape in shapes)
        {
            foreach (var size in shape.Variants)
            {
                foreach (var resource in shape.Resources)
                {
                    units[resource] = Numbering.GreatestCommonDivisor(units[resource], size[resource]);
                }
            }
        }

        units.AsSpan().Replace(0, 1);
        shapes.ForEach(shape => shape.DivideBy(units));
        return units;
    }

    // In decimal, because 10 × 1.1 in binary is just above 11 and would round up to 12.
    private static long Scale(long amount, double factor) =>
        factor == 1 ? amount : (long)Math.Min(long.MaxValue, Math.Ceiling(amount * (decimal)factor));

    private int[] TypeHosts()
    {
        var types = new Dictionary<double[], int>(SequenceComparer<double>.Instance);
        var unscaled = Array.ConvertAll(Resources, _ => 1.0);
        var hostTypes = new int[hosts.Count];
        if (hosts.Any(host => host.SizeFactors.Count > 0))
        {
            for (var host = 0; host < hosts.Count; host++)
            {
                var factors = hosts[host].SizeFactors;
                hostTypes[host] = types.NumberOf(
                    factors.Count == 0 ? unscaled : Array.ConvertAll(Resources, name => factors.GetValueOrDefault(name, 1))
                );
            }
        }

        factorsByType.AddRange(types.Count > 0 ? types.Keys : [unscaled]);
        return hostTypes;
    }

    private Shape ShapeOf(Item item)
    {
        var size = Dense(item.Size);
        Dictionary<int, long[]>? overrides = null;
        foreach (var (name, terms) in item.ByHost)
        {
            if (terms.Size is not null && hostIndex.TryGetValue(name, out var host))
            {
                overrides ??= [];
                overrides[host] = Dense(terms.Size);
            }
        }

        if (overrides is null && sharedShapes.TryGetValue(size, out var shared))
        {
            return shared;
        }

        var shape = new Shape(
            [.. factorsByType.Select(factors => size.Select((amount, resource) => Scale(amount, factors[resource])).ToArray())],
            HostTypes,
            overrides is null ? null : new(overrides, HostTypes.Length)
        );
        shapes.Add(shape);
        if (overrides is null)
        {
            sharedShapes[size] = shape;
        }

        return shape;
    }

    private long[] Dense(IReadOnlyDictionary<string, long> size)
    {
        var dense = new long[Resources.Length];
        foreach (var (name, amount) in size)
        {
            if (amount > 0)
            {
                dense[resources[name]] = amount;
            }
        }

        return dense;
    }

    private HostSet HostsOf(Item item, Service service)
    {
        var labels =
            item.HostLabels.Count == 0
                ? ""
                : string.Concat(
                    item.HostLabels.Select(label =>
                        $"{label.Value.Count}:{string.Concat(label.Value.Prepend(label.Key).Select(text => $"{text?.Length}:{text}"))}"
                    )
                );
        var request = (labels, item.AllowedHosts, service.CollocateBy);
        if (setsByRequest.TryGetValue(request, out var set))
        {
            return set;
        }

        set = new(hosts.Count);
        for (var host = 0; host < hosts.Count; host++)
        {
            if (item.AllowedHosts?.Contains(hosts[host].Name) != false && LabelsMatch(item, service, hosts[host]))
            {
                set.Add(host);
            }
        }

        setsByContent.TryAdd(set.Words, set);
        var shared = setsByContent[set.Words];
        setsByRequest[request] = shared;
        return shared;
    }
}
