using System.CommandLine;
using Espp.Benchmarks.Problems;
using Espp.Solver;

namespace Espp.Benchmarks.Paper;

/// <summary>The experiments of Breitgand and Epstein's paper, at shorter limits.</summary>
internal sealed class PaperCommand(int instances, TimeSpan limit, DirectoryInfo plots)
{
    private const double PaperTarget = 10;

    private static readonly SolveMethod[] Methods = Enum.GetValues<SolveMethod>();

    public static Command Create()
    {
        var instances = new Option<int>("--instances") { Description = "Instances in each mean.", DefaultValueFactory = _ => 2 };
        var seconds = new Option<double>("--seconds") { Description = "The time limit of each solve.", DefaultValueFactory = _ => 3 };
        var plots = new Option<DirectoryInfo>("--plots")
        {
            Description = "Where to write the plots.",
            DefaultValueFactory = _ => new("bench/plots"),
        };
        var command = new Command("paper", "Rerun the paper's experiments with every method.") { instances, seconds, plots };
        command.SetAction(parsed =>
            new PaperCommand(
                parsed.GetValue(instances),
                TimeSpan.FromSeconds(parsed.GetValue(seconds)),
                parsed.GetRequiredValue(plots)
            ).Run()
        );
        return command;
    }

    private static string NameOf(SolveMethod method) => method.ToString().ToLowerInvariant();

    private static double MeanGap(Solution[] solutions) => solutions.Average(solution => solution.Gap);

    /// <summary>With the lowest bound of any method, so that a weak bound does not hide a good placement.</summary>
    private static Solution[] WithBestBound(Solution[] solutions, Solution[][] all) =>
        [.. solutions.Select((solution, index) => solution with { Bound = all.Min(other => other[index].Bound) })];

    private static double ShareOfBound(Solution[] solutions, Solution[][] all) =>
        WithBestBound(solutions, all).Average(solution => 100 * solution.Value / solution.Bound);

    private static string IfSolved(Solution[] solutions, string cell) =>
        solutions.Any(solution => solution.Value <= 0) ? "no solution" : cell;

    private void Run()
    {
        plots.Create();
        Array.ForEach(Methods, method =>
            EsppSolver.Solve(PaperProblems.Create(new(0), 40), new() { Method = method, TimeLimit = TimeSpan.FromSeconds(0.5) })
        );

        var timeToTarget = new Measure("Value, % of the best bound", ShareOfBound, (own, _) =>
            IfSolved(own, $"{MeanGap(own):0.00} / {own.Average(solution => solution.Elapsed.TotalSeconds):0.00}")
        );
        var gaps = timeToTarget with
        {
            Cell = (own, all) => IfSolved(own, $"{MeanGap(own):0.00} / {MeanGap(WithBestBound(own, all)):0.00}"),
        };
        Experiment("Small pools, 10% target (gap % / seconds)", null, "Hosts", [40, 100, 220], PaperTarget, timeToTarget, (random, hosts) =>
            PaperProblems.Create(random, (int)hosts)
        );
        Experiment(
            "Small and large pools (own gap % / gap % to the best bound)",
            "pools",
            "Hosts",
            [40, 100, 220, 500, 700],
            0,
            gaps,
            (random, hosts) => PaperProblems.Create(random, (int)hosts)
        );
        Experiment(
            "150 hosts, 10% target (gap % / seconds)",
            "items",
            "Items per host",
            [6, 8, 12, 16],
            PaperTarget,
            timeToTarget,
            (random, items) => PaperProblems.Create(random, 150, (int)items)
        );

        var moves = new Measure(
            "Moves",
            (own, _) => own.Average(solution => solution.Moves),
            (own, _) => $"{own.Average(solution => solution.Moves):0.#} / {own.Average(solution => solution.Value):#,0.#}"
        );
        Experiment("20 placed hosts and 20% new items (moves / value)", "moves", "α", [0, 0.1, 0.5], 0, moves, (random, cost) =>
            PaperProblems.Replacement(random, 20, cost)
        );
        Experiment("250 placed hosts and 20% new items (moves / value)", null, "α", [0, 0.1, 0.5], 0, moves, (random, cost) =>
            PaperProblems.Replacement(random, 250, cost)
        );
        Experiment(
            "100 placed cloud hosts (moves / value)",
            "moves-cloud",
            "α",
            [0, 0.1, 0.25, 0.5, 1],
            0,
            moves,
            (random, cost) => CloudProblems.Create(random, 100).AsRunning(cost),
            [SolveMethod.Auto, SolveMethod.Greedy]
        );
    }

    private void Experiment(
        string title,
        string? plotName,
        string variable,
        double[] settings,
        double targetGap,
        Measure measure,
        Func<Random, double, Problem> create,
        SolveMethod[]? methods = null
    )
    {
        methods ??= Methods;
        Markdown.Table(title, [variable, .. methods.Select(method => $"`{NameOf(method)}`")]);
        var plot = new LinePlot(title.Split(" (")[0], variable, measure.Axis, methods.Select(NameOf));
        foreach (var setting in settings)
        {
            Problem[] problems = [.. Enumerable.Range(1, instances).Select(seed => create(new(seed), setting))];
            var results = Array.ConvertAll(methods, method => Array.ConvertAll(problems, problem => EsppSolver.Solve(
                        problem,
                        new()
                        {
                            Method = method,
                            TimeLimit = limit,
                            TargetGap = targetGap,
                        }
                    )));
            Markdown.Row([$"{setting}", .. results.Select(solutions => measure.Cell(solutions, results))]);
            plot.Add(setting, results.Select(solutions => measure.Point(solutions, results)));
        }

        if (plotName is not null)
        {
            plot.Save(Path.Combine(plots.FullName, $"{plotName}.svg"));
        }
    }

    /// <summary>A plot's point and a table's cell, each from one method's solutions and those of all methods.</summary>
    private sealed record Measure(string Axis, Func<Solution[], Solution[][], double> Point, Func<Solution[], Solution[][], string> Cell);
}
