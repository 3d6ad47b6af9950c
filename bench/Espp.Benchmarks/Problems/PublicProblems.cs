using Espp.Solver;

namespace Espp.Benchmarks.Problems;

/// <summary>Published instances, read from a folder with the subfolders tclab, roadef, gap and vbp. docs/performance.md credits them.</summary>
internal static class PublicProblems
{
    private const string HostLabel = "host";

    // All of Alibaba's applications are known to fit on so many hosts of 64 cores and 128 GiB.
    private const int TclabHosts = 5400;

    /// <summary>The least cost that is known for each assignment problem.</summary>
    private static readonly Dictionary<string, int> LeastCosts = new()
    {
        ["c05100"] = 1931,
        ["c10400"] = 5597,
        ["c20200"] = 2391,
        ["c30900"] = 9982,
        ["c40400"] = 4244,
        ["d10200"] = 12430,
        ["d20200"] = 12244,
        ["e10400"] = 45746,
        ["e20200"] = 22379,
        ["e40400"] = 44561,
        ["e201600"] = 180645,
    };

    /// <summary>The proven fewest bins of each packing problem.</summary>
    private static readonly Dictionary<string, int> FewestBins = new()
    {
        ["New_class1_250_3_0"] = 90,
        ["New_class4_250_5_4"] = 100,
        ["New_class4_250_10_7"] = 119,
        ["Panigrahy_class3_500_5_7"] = 383,
        ["Panigrahy_class6_250_10_7"] = 127,
        ["Panigrahy_class7_500_5_0"] = 214,
        ["Triplet_classF_249_5_0"] = 83,
        ["Triplet_classF_249_10_9"] = 83,
        ["Triplet_classF_501_10_6"] = 167,
    };

    /// <summary>The instances that the folder holds and whose best value is known.</summary>
    public static IEnumerable<(string Name, Func<KnownProblem> Read)> In(DirectoryInfo folder)
    {
        IEnumerable<(string Path, string Name)> Files(string family, string pattern) =>
            folder
                .GetDirectories(family)
                .SelectMany(found => found.GetFiles(pattern))
                .OrderBy(file => file.Name, StringComparer.Ordinal)
                .Select(file => (file.FullName, Path.GetFileNameWithoutExtension(file.Name)));

        foreach (var (path, _) in Files("tclab", "TClab_dataset_2D.csv"))
        {
            yield return ($"tclab-{TclabHosts}", () => Applications(new(path, headerLines: 1)));
        }

        foreach (var (path, name) in Files("roadef", "model_*.txt"))
        {
            yield return ($"roadef-{name["model_".Length..]}", () => Machines(new(path)));
        }

        foreach (var (path, name) in Files("gap", "*").Where(file => LeastCosts.ContainsKey(file.Name)))
        {
            yield return ($"gap-{name}", () => new(Assignment(new(path)), -LeastCosts[name]));
        }

        foreach (var (path, name) in Files("vbp", "*.vbp").Where(file => FewestBins.ContainsKey(file.Name)))
        {
            yield return ($"vbp-{name}", () => VectorPacking(new(path), FewestBins[name]));
        }
    }

    /// <summary>Each rule limits the instances of another application on a host that has this one.</summary>
    private static KnownProblem Applications(DataFile file)
    {
        var (services, rules) = (new List<Service>(), new List<Rule>());
        do
        {
            var name = $"{file.Next("app_id")}";
            var row = file.Line;
            var count = file.Next("nb_instances");
            var (cores, memory) = (file.Next("core"), file.Next("memory"));
            var item = ItemOf([cores, memory], (2.0 * cores) + memory) with { Count = count, Tags = [name] };
            services.Add(new() { Name = name, MaxPerHost = 0, Items = [item] });
            var limits = DataFile.Repeat(file.Next("inter_degree"), () => file.Next("inter_aff", 2));
            rules.AddRange(
                limits.Select(limit => new ApartRule
                {
                    TopologyKey = HostLabel,
                    Tag = name,
                    CountedTag = $"{limit[0]}",
                    MaxOthers = limit[1],
                })
            );
            file.ExpectEndOfLine(row);
        } while (!file.IsAtEnd);
        return KnownProblem.AllFitting(
            new()
            {
                Hosts = HostsOf(Enumerable.Repeat<List<int>>([64, 128], TclabHosts)),
                Services = services,
                Rules = rules,
            }
        );
    }

    /// <summary>Only the hard capacities count, and that a service's processes take different machines. A process is worth its share of the cluster.</summary>
    private static KnownProblem Machines(DataFile file)
    {
        var resources = file.Next("the number of resources");
        DataFile.Repeat(resources, () => file.Next("a resource", 2));
        var machines = file.Next("the number of machines");
        var capacities = DataFile.Repeat(machines, () =>
        {
            file.Next("a machine's place", 2);
            var capacity = file.Next("a capacity", resources);
            file.Next("a safety capacity", resources);
            file.Next("a move cost", machines);
            return capacity;
        });
        DataFile.Repeat(
            file.Next("the number of services"),
            () => (file.Next("a spread"), file.Next("a dependency", file.Next("the number of dependencies")))
        );
        var processes = DataFile.Repeat(
            file.Next("the number of processes"),
            () =>
                (Service: file.Next("a process's service"), Size: file.Next("a requirement", resources), MoveCost: file.Next("a move cost"))
        );
        var totals = Enumerable.Range(0, resources).Select(resource => capacities.Sum(capacity => (double)capacity[resource])).ToList();
        double Worth(List<int> size) => Math.Max(1, Math.Round(1e7 * size.Zip(totals, (amount, total) => amount / total).Average()));

        var services = processes.GroupBy(
            process => process.Service,
            process => process.Size,
            (service, sizes) =>
                new Service
                {
                    Name = $"s{service}",
                    Items =
                    [
                        .. sizes.GroupBy(
                            size => string.Join('-', size),
                            (name, alike) => ItemOf(alike.First(), Worth(alike.First())) with { Name = name, Count = alike.Count() }
                        ),
                    ],
                }
        );
        return KnownProblem.AllFitting(new() { Hosts = HostsOf(capacities), Services = [.. services] });
    }

    /// <summary>Every job is required. Its value on an agent is minus its cost there.</summary>
    private static Problem Assignment(DataFile file)
    {
        var (agents, jobs) = (file.Next("the number of agents"), file.Next("the number of jobs"));
        var costs = DataFile.Repeat(agents, () => file.Next("a cost", jobs));
        var sizes = DataFile.Repeat(agents, () => file.Next("a size", jobs));
        var hosts = HostsOf(DataFile.Repeat(agents, () => file.Next("a capacity", 1)));
        file.ExpectEnd();
        Item JobAt(int job) =>
            ItemOf([sizes[0][job]], -costs[0][job]) with
            {
                ByHost = hosts
                    .Index()
                    .ToDictionary(host => host.Item.Name, host => new HostTerms(Vector([sizes[host.Index][job]]), -costs[host.Index][job])),
            };

        return new()
        {
            Hosts = hosts,
            Services =
            [
                .. Enumerable
                    .Range(0, jobs)
                    .Select(job => new Service
                    {
                        Name = $"s{job}",
                        Required = true,
                        Items = [JobAt(job)],
                    }),
            ],
        };
    }

    /// <summary>The hosts are just enough. An item is worth the sum of its sizes.</summary>
    private static KnownProblem VectorPacking(DataFile file, int bins)
    {
        var capacity = file.Next("a capacity", file.Next("the number of dimensions"));
        var kinds = DataFile.Repeat(
            file.Next("the number of items"),
            () => (Size: file.Next("a size", capacity.Count), Count: file.Next("a demand"))
        );
        file.ExpectEnd();
        var services = kinds
            .SelectMany(kind => Enumerable.Repeat(kind.Size, kind.Count))
            .Select((size, index) => new Service { Name = $"s{index}", Items = [ItemOf(size, size.Sum())] });
        return KnownProblem.AllFitting(new() { Hosts = HostsOf(Enumerable.Repeat(capacity, bins)), Services = [.. services] });
    }

    private static Dictionary<string, long> Vector(List<int> amounts) =>
        amounts.Index().ToDictionary(amount => $"r{amount.Index}", amount => (long)amount.Item);

    private static Item ItemOf(List<int> size, double value) => new() { Name = "item", Size = Vector(size), Value = value };

    private static List<Host> HostsOf(IEnumerable<List<int>> capacities) =>
        [
            .. capacities.Select((capacity, index) => new Host
            {
                Name = $"h{index}",
                Capacity = Vector(capacity),
                Labels = new Dictionary<string, string> { [HostLabel] = $"h{index}" },
            }),
        ];
}
