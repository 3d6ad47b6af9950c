using System.Text.Json.Serialization;

namespace Espp.Placement.Objects;

/// <summary>Amounts by resource name: cpu and DeviceClasses in thousandths, everything else in whole units. Absent is 0.</summary>
[JsonConverter(typeof(ResourcesConverter))]
internal sealed class Resources : SortedMap<long>
{
    public const string Cpu = "cpu";
    public const string Memory = "memory";
    public const string Pods = "pods";
    public const string Storage = "storage";
    public const string EphemeralStorage = "ephemeral-storage";

    public Resources(IEnumerable<KeyValuePair<string, long>> amounts)
        : this(amounts, keepZeros: false) { }

    private Resources(IEnumerable<KeyValuePair<string, long>> amounts, bool keepZeros)
        : base(keepZeros ? amounts : amounts.Where(amount => amount.Value != 0)) { }

    public static Resources None { get; } = new([]);

    /// <summary>It asks for nothing but a pod slot.</summary>
    public bool IsBestEffort => Count == (ContainsKey(Pods) ? 1 : 0);

    public long this[string resource] => TryGetValue(resource, out var amount) ? amount : 0;

    public static Resources operator +(Resources a, Resources b) =>
        new(a.Keys.Union(b.Keys).Select(name => KeyValuePair.Create(name, a[name] + b[name])));

    public static Resources operator -(Resources a, Resources b) =>
        new(a.Keys.Union(b.Keys).Select(name => KeyValuePair.Create(name, a[name] - b[name])));

    /// <summary>What is left of these amounts beyond others, where that is anything.</summary>
    public Resources Beyond(Resources others) =>
        new(this.Select(amount => KeyValuePair.Create(amount.Key, Math.Max(0, amount.Value - others[amount.Key]))));

    /// <summary>What is left of each of these limits after some use, with 0 where nothing is.</summary>
    public Dictionary<string, long> Less(Resources used) =>
        this.ToDictionary(limit => limit.Key, limit => Math.Max(0, limit.Value - used[limit.Key]));

    /// <summary>"8 cpu and 4Gi memory".</summary>
    public string InWords() => string.Join(" and ", this.Select(amount => $"{Quantity.Format(amount.Key, amount.Value)} {amount.Key}"));

    public static Resources Of(IEnumerable<Pod> pods) => Sum(pods.Select(pod => pod.Usage));

    /// <summary>For limits, where 0 admits none and an absent resource is free.</summary>
    public static Resources KeepingZeros(IEnumerable<KeyValuePair<string, long>> amounts) => new(amounts, keepZeros: true);

    public static Resources Sum(IEnumerable<Resources> parts)
    {
        var total = new Dictionary<string, long>();
        foreach (var part in parts)
        {
            foreach (var (name, amount) in part.Entries)
            {
                total[name] = total.GetValueOrDefault(name) + amount;
            }
        }

        return new(total);
    }

    /// <summary>A device or the like, which a plugin or an administrator adds to some nodes.</summary>
    public static bool IsExtended(string resource) => resource.Contains('/', StringComparison.Ordinal);

    /// <summary>Any name with no domain that Kubernetes does not use itself is a DeviceClass's.</summary>
    public static bool IsDeviceClass(string resource) =>
        resource is not (Cpu or Memory or Pods or Storage or EphemeralStorage)
        && !IsExtended(resource)
        && !IsHugePages(resource)
        && !resource.StartsWith("attachable-volumes-", StringComparison.Ordinal);

    public static bool IsDevice(string resource) => IsExtended(resource) || IsDeviceClass(resource);

    public static bool IsInThousandths(string resource) => resource == Cpu || IsDeviceClass(resource);

    public static bool IsHugePages(string resource) => resource.StartsWith("hugepages-", StringComparison.Ordinal);

    /// <summary>How much of a resource makes the unit that prices refer to: a core, a GiB, or one device.</summary>
    public static double PricingUnit(string resource) =>
        resource switch
        {
            Cpu => 1000,
            Memory or EphemeralStorage => 1 << 30,
            _ when IsHugePages(resource) => 1 << 30,
            _ => IsDeviceClass(resource) ? 1000 : 1,
        };
}
