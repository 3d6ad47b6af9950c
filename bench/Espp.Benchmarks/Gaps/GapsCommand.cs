using System.CommandLine;
using Espp.Benchmarks.Problems;
using Espp.Solver;

namespace Espp.Benchmarks.Gaps;

/// <summary>The solver's gaps: to its own bound on generated families, and to the best known values of other problems.</summary>
internal static class GapsCommand
{
    public static Command Create()
    {
        var executable = Executable.Option();
        var traces = new Option<DirectoryInfo>("--traces")
        {
            Description = "A folder with Alibaba's traces. Without it, their families are left out.",
        }.AcceptExistingOnly();
        var seeds = new Option<int>("--seeds")
        {
            Description = "Instances of each generated family. 0 leaves their table out.",
            DefaultValueFactory = _ => 10,
        };
        var data = new Option<DirectoryInfo>("--data")
        {
            Description = "A folder with published instances in tclab/, roadef/, gap/ and vbp/. Without it, they are left out.",
        }.AcceptExistingOnly();
        var command = new Command("gaps", "How near to the optimum the default method gets, and how soon.")
        {
            executable,
            traces,
            data,
            seeds,
        };
        command.SetAction(parsed =>
        {
            var (program, count) = (parsed.GetRequiredValue(executable), parsed.GetValue(seeds));
            if (count > 0)
            {
                PrintFamilies(program, parsed.GetValue(traces), count);
            }

            KnownValues.Print(program, parsed.GetValue(data), seed: 1);
        });
        return command;
    }

    private static void PrintFamilies(FileInfo executable, DirectoryInfo? traces, int seeds)
    {
        Markdown.Table(
            $"Worst of {seeds} instances",
            "Family",
            "Limit s",
            "Target %",
            "Gap %",
            "Solver s",
            "Process s",
            "Peak MiB",
            "Greedy's gap %"
        );
        foreach (var family in Families(traces))
        {
            var runs = Enumerable.Range(1, seeds).Select(seed => Solve(executable, family, seed)).ToList();
            Markdown.Row(
                $"`{family.Name}`",
                $"{family.Seconds}",
                $"{family.Target}",
                $"{runs.Max(run => run.Solved.Gap):0.00}",
                $"{runs.Max(run => run.Solved.SolverSeconds):0.00}",
                $"{runs.Max(run => run.Solved.ProcessSeconds):0.00}",
                $"{runs.Max(run => run.Solved.PeakMiB)}",
                $"{runs.Max(run => run.GreedyGap):0.0}"
            );
        }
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

    private static (Solved Solved, double GreedyGap) Solve(FileInfo executable, Family family, int seed)
    {
        var problem = family.Create(new(seed));
        var greedy = EsppSolver.Solve(problem, new() { Method = SolveMethod.Greedy, WorkLimit = long.MaxValue }).Value;
        var solved = Solved.Of(executable, problem, "--time-limit", $"{family.Seconds}s", "--target-gap", $"{family.Target}");
        return (solved, 100 * (solved.Bound!.Value - greedy) / Math.Abs(greedy));
    }

    private sealed record Family(string Name, double Seconds, double Target, Func<Random, Problem> Create);
}
