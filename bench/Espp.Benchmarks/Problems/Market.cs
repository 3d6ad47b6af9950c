using Espp.Solver;

namespace Espp.Benchmarks.Problems;

/// <summary>What the generators share: sizes, prices and a running placement.</summary>
internal static class Market
{
    /// <summary>Silver, gold or platinum, as a multiple of the list price.</summary>
    public static int NextTier(this Random random) => 1 << random.Next(3);

    public static Dictionary<string, long> Size(double cores, double gibibytes, double gpus) =>
        new()
        {
            ["cpu"] = (long)(1000 * cores),
            ["memory"] = (long)(1024 * gibibytes),
            ["gpu"] = (long)gpus,
        };

    /// <summary>Priced at 0.032 a core, 0.004 a GiB and 0.9 a GPU, times the tier.</summary>
    public static Item Item(string name, Dictionary<string, long> size, int count, int tier) =>
        new()
        {
            Name = name,
            Size = size,
            Count = count,
            Value = tier * ListPrice(size),
        };

    public static double ListPrice(IReadOnlyDictionary<string, long> size) =>
        (0.032 * size.GetValueOrDefault("cpu") / 1000)
        + (0.004 * size.GetValueOrDefault("memory") / 1024)
        + (0.9 * size.GetValueOrDefault("gpu"));

    /// <summary>The services at one price, up to the first whose arrival brings the demand for a resource to its supply.</summary>
    public static Problem AsStream(this Problem problem, string resource)
    {
        var unasked = problem.Hosts.Sum(host => host.Capacity[resource]);
        List<Service> arrivals = [];
        foreach (var service in problem.Services)
        {
            if (unasked <= 0)
            {
                break;
            }

            unasked -= service.Items.Sum(item => item.Count * item.Size[resource]);
            arrivals.Add(
                service with
                {
                    Penalty = 0,
                    Items = [.. service.Items.Select(item => item with { Value = ListPrice(item.Size) })],
                }
            );
        }

        return problem with { Services = arrivals };
    }

    public static Dictionary<string, IReadOnlyList<string>> Needs(string label, params string[] values) => new() { [label] = values };

    /// <summary>The problem with greedy's placement running. What greedy leaves out still waits.</summary>
    public static Problem AsRunning(this Problem problem, double migrationCost)
    {
        var placements = EsppSolver.Solve(problem, new() { Method = SolveMethod.Greedy, WorkLimit = long.MaxValue }).Placements;
        return problem with
        {
            Services =
            [
                .. problem.Services.Select(service =>
                    placements.TryGetValue(service.Name, out var hosts)
                        ? service with
                        {
                            MigrationCost = migrationCost,
                            Items = [.. service.Items.Select(item => item with { RunningOn = hosts[item.Name] })],
                        }
                        : service
                ),
            ],
        };
    }
}
