using System.CommandLine;
using System.Diagnostics;
using System.Text.Json;
using Espp.Benchmarks.Problems;
using Espp.Solver;

namespace Espp.Benchmarks.Gaps;

/// <summary>Runs <c>espp solve</c> in a fresh process on each family and seed, so that start-up and compilation count.</summary>
internal static class GapsCommand
{
    public static Command Create()
    {
        var executable = Executable.Option();
        var traces = new Option<DirectoryInfo>("--traces")
        {
            Description = "A folder with Alibaba's traces. Without it, their families are left out.",
        }.AcceptExistingOnly();
        var seeds = new Option<int>("--seeds") { Description = "Instances of each family.", DefaultValueFactory = _ => 10 };
        var command = new Command("gaps", "How soon the default method proves each family's target gap.") { executable, traces, seeds };
        command.SetAction(parsed =>
        {
            Markdown.Table(
                $"Worst of {parsed.GetValue(seeds)} instances",
                "Family",
                "Limit s",
                "Target %",
                "Gap %",
                "Solver s",
                "Process s",
                "Peak MiB",
                "Greedy's gap %"
            );
            foreach (var family in Families(parsed.GetValue(traces)))
            {
                Run[] runs =
                [
                    .. Enumerable.Range(1, parsed.GetValue(seeds)).Select(seed => Solve(parsed.GetRequiredValue(executable), family, seed)),
                ];
                Markdown.Row(
                    $"`{family.Name}`",
                    $"{family.Seconds}",
                    $"{family.Target}",
                    $"{runs.Max(run => run.Gap):0.00}",
                    $"{runs.Max(run => run.SolverSeconds):0.00}",
                    $"{runs.Max(run => run.ProcessSeconds):0.00}",
                    $"{runs.Max(run => run.PeakBytes) >> 20}",
                    $"{runs.Max(run => run.GreedyGap):0.0}"
                );
            }
        });
        return command;
    }

    private static Family[] Families(DirectoryInfo? traces)
    {
        Family[] generated =
        [
            new("paper-40", 0.5, 0.1, random => PaperProblems.Create(random, 40)),
            new("paper-220", 0.5, 0.1, random => PaperProblems.Create(random, 220)),
            new("paper-700", 0.5, 0.1, random => PaperProblems.Create(random, 700)),
            new("paper-5000", 10, 1, random => PaperProblems.Create(random, 5000)),
            new("replace-700-10", 2, 1, random => PaperProblems.Replacement(random, 700, 0.1)),
            new("replace-700-50", 2, 1, random => PaperProblems.Replacement(random, 700, 0.5)),
            new("cloud-100", 2, 2.5, random => CloudProblems.Create(random, 100)),
            new("cloud-700", 2, 1, random => CloudProblems.Create(random, 700)),
            new("cloud-5000", 10, 1, random => CloudProblems.Create(random, 5000)),
            new("odd-700", 2, 1, random => CloudProblems.WithOddSizes(random, 700)),
        ];
        return traces is null
            ? generated
            :
            [
                .. generated,
                new("dlrm-0", 2, 1, random => new TraceProblems(traces).Dlrm(random, 0)),
                new("dlrm-30", 2, 1, random => new TraceProblems(traces).Dlrm(random, 30)),
                new("openb", 2, 0.5, new TraceProblems(traces).OpenB),
            ];
    }

    private static Run Solve(FileInfo executable, Family family, int seed)
    {
        var problem = family.Create(new(seed));
        var text = ProblemJson.Serialize(problem);
        var greedy = EsppSolver.Solve(problem, new() { Method = SolveMethod.Greedy, WorkLimit = long.MaxValue }).Value;
        string[] arguments = ["solve", "-", "--time-limit", $"{family.Seconds}s", "--target-gap", $"{family.Target}", "--output", "json"];
        var clock = Stopwatch.StartNew();
        using var process = Process.Start(
            new ProcessStartInfo(executable.FullName, arguments) { RedirectStandardInput = true, RedirectStandardOutput = true }
        )!;
        var output = process.StandardOutput.ReadToEndAsync();
        process.StandardInput.Write(text);
        process.StandardInput.Close();
        var peak = PeakMemory(process);
        var seconds = clock.Elapsed.TotalSeconds;
        using var solution = JsonDocument.Parse(output.Result);
        return new(Figure("gap"), Figure("seconds"), seconds, peak, 100 * (Figure("bound") - greedy) / Math.Abs(greedy));

        double Figure(string name) => solution.RootElement.GetProperty(name).GetDouble();
    }

    /// <summary>Waits for the process to end. Its peak can only be read while it lives.</summary>
    private static long PeakMemory(Process process)
    {
        var peak = 0L;
        while (!process.WaitForExit(20))
        {
            try
            {
                process.Refresh();
                peak = Math.Max(peak, process.PeakWorkingSet64);
            }
            catch (InvalidOperationException)
            {
                break;
            }
        }

        return peak;
    }

    private sealed record Family(string Name, double Seconds, double Target, Func<Random, Problem> Create);

    private sealed record Run(double Gap, double SolverSeconds, double ProcessSeconds, long PeakBytes, double GreedyGap);
}
