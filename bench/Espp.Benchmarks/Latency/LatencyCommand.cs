using System.CommandLine;
using Espp.Benchmarks.Problems;
using Espp.Solver;

namespace Espp.Benchmarks.Latency;

/// <summary>The small calls that a running operator makes all day, in a warm process.</summary>
internal static class LatencyCommand
{
    private const int Calls = 200;

    public static Command Create()
    {
        var command = new Command("latency", "How long the solver takes on easy and on small problems.");
        command.SetAction(_ =>
        {
            Markdown.Table($"{Calls} calls each, on one thread", "Problem", "Method", "Median ms", "99th percentile ms", "Proven optimal");
            var large = CloudProblems.Create(new(1), 5000);
            Measure("One new service, 5,000 hosts", seed => large with { Services = [large.Services[seed]] });
            Measure("5 full hosts, about 40 instances", SmallCluster);
        });
        return command;
    }

    /// <summary>A running placement, and a platinum pair that has to displace some of it.</summary>
    private static Problem SmallCluster(int seed)
    {
        var random = new Random(seed);
        var running = new Problem
        {
            Hosts = [.. Enumerable.Range(0, 5).Select(index => new Host { Name = $"host-{index}", Capacity = Market.Size(16, 64, 0) })],
            Services =
            [
                .. Enumerable
                    .Range(0, 16)
                    .Select(index => NextService($"service-{index}", 1 << random.Next(3), random.Next(1, 5), random.NextTier())),
            ],
        }.AsRunning(0.1);
        return running with { Services = [.. running.Services, NextService("launch", 6, 2, 4)] };

        Service NextService(string name, int cores, int count, int tier) =>
            new() { Name = name, Items = [Market.Item("pod", Market.Size(cores, cores * (2 << random.Next(3)), 0), count, tier)] };
    }

    private static void Measure(string name, Func<int, Problem> create)
    {
        Problem[] problems = [.. Enumerable.Range(0, Calls).Select(create)];
        foreach (var method in new[] { SolveMethod.Auto, SolveMethod.Greedy })
        {
            var options = new SolveOptions { Method = method, Threads = 1 };
            Array.ForEach(problems[..(Calls / 4)], problem => EsppSolver.Solve(problem, options));
            var solutions = problems.Select(problem => EsppSolver.Solve(problem, options)).OrderBy(solution => solution.Elapsed).ToList();
            Markdown.Row(
                name,
                $"`{method}`".ToLowerInvariant(),
                Milliseconds(0.5),
                Milliseconds(0.99),
                $"{solutions.Count(solution => solution.Gap == 0)}"
            );

            string Milliseconds(double quantile) => $"{solutions[(int)(quantile * Calls) - 1].Elapsed.TotalMilliseconds:0.0}";
        }
    }
}
