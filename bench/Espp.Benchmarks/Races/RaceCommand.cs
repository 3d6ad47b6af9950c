using System.CommandLine;
using Espp.Benchmarks.Problems;
using Espp.Solver;

namespace Espp.Benchmarks.Races;

/// <summary>Races ESPP against kube-scheduler on a real API server, with all pods pending at once or arriving one by one.</summary>
internal static class RaceCommand
{
    public static Command Create()
    {
        var problems = new Argument<string[]>("problem")
        {
            Description =
                "cloud-HOSTS, cloudstream-HOSTS, gpustream-HOSTS, rackstream-HOSTS, or a problem file in millicores, MiB and GPUs.",
            Arity = ArgumentArity.OneOrMore,
        };
        var racers = new Option<Racer[]>("--scheduler")
        {
            Description = "Repeat it for more.",
            DefaultValueFactory = _ => Enum.GetValues<Racer>(),
        };
        var pace = new Option<double?>("--stream") { Description = "Let services arrive one by one, at this many pods a second." };
        var claims = new Option<bool>("--claims")
        {
            Description = "Hand out GPUs by resource claims. It needs kube-controller-manager too.",
        };
        var seeds = new Option<int[]>("--seed") { Description = "Repeat it for more.", DefaultValueFactory = _ => [1] };
        var traces = new Option<DirectoryInfo>("--traces")
        {
            Description = "A folder with Alibaba's traces, for gpustream.",
        }.AcceptExistingOnly();
        var executable = Executable.Option();
        var command = new Command("race", "ESPP against kube-scheduler, on a control plane from KUBEBUILDER_ASSETS.")
        {
            problems,
            racers,
            pace,
            claims,
            seeds,
            traces,
            executable,
        };
        command.Validators.Add(given =>
        {
            if (!File.Exists(RaceCluster.Asset("kube-apiserver")))
            {
                given.AddError("KUBEBUILDER_ASSETS must name a folder with etcd, kube-apiserver and kube-scheduler.");
            }
        });
        command.SetAction(async (parsed, _) =>
        {
            var podsPerSecond = parsed.GetValue(pace);
            var time = podsPerSecond is null ? "Seconds to 99% of binds" : "Bind p50/p99, ms";
            Markdown.Table("One run each", "Problem", "Seed", "Scheduler", "Share of bound", "Pods bound", "Stranded", time, "Peak MiB");
            foreach (var name in parsed.GetRequiredValue(problems))
            {
                foreach (var seed in parsed.GetRequiredValue(seeds))
                {
                    var problem = Load(name, new(seed), parsed.GetValue(traces));
                    var bound = EsppSolver.Solve(problem, new() { TimeLimit = TimeSpan.FromSeconds(5), TargetGap = 0.05 }, default).Bound;
                    foreach (var racer in parsed.GetRequiredValue(racers))
                    {
                        var result = await new Race(
                            problem,
                            racer,
                            podsPerSecond,
                            parsed.GetValue(claims),
                            parsed.GetRequiredValue(executable)
                        ).RunAsync();
                        Markdown.Row([$"`{name}`", $"{seed}", $"{racer}", .. Cells(result, bound, podsPerSecond is not null)]);
                    }
                }
            }
        });
        return command;
    }

    private static Problem Load(string name, Random random, DirectoryInfo? traces) =>
        name.Split('-') switch
        {
            _ when File.Exists(name) => ProblemJson.Parse(File.ReadAllText(name)),
            ["cloud", var size] when int.TryParse(size, out var hosts) => CloudProblems.Create(random, hosts),
            ["cloudstream", var size] when int.TryParse(size, out var hosts) => CloudProblems.Create(random, hosts).AsStream("cpu"),
            ["rackstream", var size] when int.TryParse(size, out var hosts) => RackProblems.Stream(random, hosts),
            ["gpustream", var size] when int.TryParse(size, out var hosts) && traces is not null => new TraceProblems(traces).GpuStream(
                random,
                hosts
            ),
            _ => throw new ArgumentException($"{name} is neither a file nor a family. gpustream also needs --traces."),
        };

    private static string[] Cells(RaceResult result, double bound, bool isStream)
    {
        TimeSpan Percentile(double share) => result.Waits.ElementAtOrDefault((int)(share * (result.Waits.Count - 1)));
        return
        [
            $"{100 * result.Value / bound:0.0}%",
            $"{result.Bound}",
            $"{result.Stranded}",
            isStream
                ? $"{Percentile(0.5).TotalMilliseconds:0}/{Percentile(0.99).TotalMilliseconds:0}"
                : $"{Percentile(0.99).TotalSeconds:0.0}",
            $"{result.PeakBytes >> 20}",
        ];
    }
}
