namespace Espp.Solver.Tests.Support;

[Flags]
public enum Features
{
    None = 0,
    Limits = 1 << 0,
    Labels = 1 << 1,
    ByHost = 1 << 2,
    Running = 1 << 3,
    Pinned = (1 << 4) | Running,
    Required = 1 << 5,
    Groups = 1 << 6,
    Collocation = 1 << 7,
    Quotas = 1 << 8,
    OpeningCosts = 1 << 9,
    SizeFactors = 1 << 10,
    Distances = (1 << 11) | Running,
    Apart = 1 << 12,
    Near = 1 << 13,
    Spread = 1 << 14,
    Preferences = 1 << 15,
    AwkwardNumbers = 1 << 16,
    All = (1 << 17) - 1,
}

/// <summary>Seeded problems with more demand than room.</summary>
internal sealed class RandomProblems(int seed, Features features, int hostCount = 3, int serviceCount = 4)
{
    private static readonly string[] Tags = ["red", "blue"];
    private static readonly string[] Zones = ["a", "b", "c"];

    private readonly Random random = new(seed);

    /// <summary>How many seeds a property test tries. Set ESPP_SOLVER_SEEDS for a longer hunt.</summary>
    public static int Seeds { get; } = int.TryParse(Environment.GetEnvironmentVariable("ESPP_SOLVER_SEEDS"), out var seeds) ? seeds : 20;

    public static TheoryData<Features> EachFeature =>
        [.. Enum.GetValues<Features>(), Features.Running | Features.Apart | Features.Near | Features.Spread];

    private long Unit => Has(Features.AwkwardNumbers) ? 1L << 47 : 1;

    public Problem Next()
    {
        var services = Enumerable.Range(0, serviceCount).Select(NextService).ToList();
        return new()
        {
            Hosts = [.. Enumerable.Range(0, hostCount).Select(NextHost)],
            Services = services,
            Rules = [.. NextRules()],
            Quotas = Has(Features.Quotas)
                ?
                [
                    new(
                        "tenant",
                        [.. services.Where(_ => Chance(0.6)).Select(service => service.Name)],
                        Amounts(random.Next(3 * hostCount), 99 * hostCount)
                    )
                    {
                        Charges = services
                            .Where(_ => Chance(0.2))
                            .ToDictionary(service => service.Name, IReadOnlyDictionary<string, long> (_) => Amounts(random.Next(4), 1)),
                    },
                ]
                : [],
            MigrationDistances = Has(Features.Distances) ? [new("rack", Pick(0, 0.25, 2)), new("zone", Pick(0.5, 1.5))] : [],
        };
    }

    private Host NextHost(int index) =>
        new()
        {
            Name = $"h{index}",
            Capacity = Amounts(random.Next(3, 9), random.Next(3, 9)),
            Labels = new Dictionary<string, string>
            {
                ["zone"] = Pick("a", "b"),
                ["rack"] = Pick("1", "2"),
                ["host"] = $"h{index}",
            }
                .Where(_ => Chance(0.9))
                .ToDictionary(),
            OpeningCost = Has(Features.OpeningCosts) ? Pick(0, 2, 5.5, 12) : 0,
            SizeFactors = Sometimes(Features.SizeFactors, 0.6) ? new Dictionary<string, double> { ["cpu"] = Pick(0.5, 1.1, 1.5) } : [],
        };

    private Service NextService(int index) =>
        new()
        {
            Name = $"s{index}",
            Items = [.. Enumerable.Range(0, Pick(1, 1, 2)).Select(NextItem)],
            MaxPerHost = Has(Features.Limits) ? Pick(0, 0, 1, 2) : 1,
            Penalty = Sometimes(Features.Required, 0.3) ? random.Next(-2, 9) : 0,
            Required = Sometimes(Features.Required, 0.8 / serviceCount),
            MigrationCost = Has(Features.Running) ? Pick(0, 0.1, 0.5, 1.5) : 0,
            Pinned = Sometimes(Features.Pinned, 0.2),
            CollocateBy = Sometimes(Features.Collocation, 0.4) ? Pick("zone", "rack", "host") : null,
            Group = Sometimes(Features.Groups, 0.6) ? $"g{random.Next(serviceCount / 2)}" : null,
        };

    private Item NextItem(int index) =>
        new()
        {
            Name = $"i{index}",
            Size = NextSize(),
            Value = NextValue(),
            Count = Has(Features.Limits) && index == 0 ? Pick(0, 1, 2, 2, 3) : Pick(1, 1, 2),
            MaxPerHost = Has(Features.Limits) ? Pick(0, 0, 1, 2) : 0,
            HostLabels = Sometimes(Features.Labels, 0.3)
                ? new Dictionary<string, IReadOnlyList<string>> { ["zone"] = [Pick(Zones), "a"] }
                : [],
            AllowedHosts = Sometimes(Features.Labels, 0.3) ? SomeHosts(0.7).ToHashSet() : null,
            HostPreferences = Sometimes(Features.Preferences, 0.6)
                ? SomeHosts(0.7).ToDictionary(host => host, _ => random.Next(-2, 3))
                : null,
            ByHost = Sometimes(Features.ByHost, 0.5)
                ? SomeHosts(0.5)
                    .ToDictionary(host => host, _ => new HostTerms(Chance(0.5) ? NextSize() : null, Chance(0.6) ? NextValue() - 2 : null))
                : [],
            RunningOn = Sometimes(Features.Running, 0.6)
                ? [.. Enumerable.Range(0, Pick(1, 1, 2, 3)).Select(_ => Chance(0.05) ? "gone" : $"h{random.Next(hostCount)}")]
                : [],
            Pinned = Sometimes(Features.Pinned, 0.2),
            Tags = [.. Tags.Where(_ => Chance(1.5 / Math.Sqrt(3 * serviceCount)))],
        };

    private IEnumerable<Rule> NextRules()
    {
        (Features Feature, Rule Rule)[] blanks =
        [
            (
                Features.Apart,
                new ApartRule
                {
                    TopologyKey = "",
                    Tag = "",
                    MaxOthers = random.Next(hostCount),
                }
            ),
            (Features.Near, new NearRule { TopologyKey = "", Tag = "" }),
            (
                Features.Spread,
                new SpreadRule
                {
                    TopologyKey = "",
                    Tag = "",
                    MaxSkew = Pick(0, 1, 1, 2),
                    MinDomains = Pick(0, 0, 3),
                }
            ),
        ];
        return blanks
            .Where(blank => Sometimes(blank.Feature, features == blank.Feature ? 1 : 0.5))
            .Select(blank =>
                blank.Rule with
                {
                    TopologyKey = "zone",
                    Tag = Pick(Tags),
                    CountedTag = Chance(0.5) ? null : Pick(Tags),
                    Existing = Zones
                        .Where(_ => Chance(blank.Rule is SpreadRule ? 0.8 : 0.2))
                        .ToDictionary(zone => zone, _ => Pick(0, 0, 1, 2)),
                }
            );
    }

    private Dictionary<string, long> NextSize() => Amounts(random.Next(1, 5), random.Next(0, 5));

    private double NextValue() => Has(Features.AwkwardNumbers) ? random.Next(1, 10) * 0.064 / 0.07 : random.Next(1, 10);

    private Dictionary<string, long> Amounts(long cpu, long memory) =>
        new() { ["cpu"] = cpu, ["memory"] = (Math.Min(memory, 1000) * Unit) + (Has(Features.AwkwardNumbers) ? random.Next(2) : 0) };

    private IEnumerable<string> SomeHosts(double chance) =>
        Enumerable.Range(0, hostCount).Where(_ => Chance(chance)).Select(host => $"h{host}");

    private bool Has(Features feature) => features.HasFlag(feature);

    private bool Sometimes(Features feature, double chance) => Has(feature) && Chance(chance);

    private bool Chance(double chance) => random.NextDouble() < chance;

    private T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
}
