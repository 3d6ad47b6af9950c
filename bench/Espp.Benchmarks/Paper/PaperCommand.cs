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
        var plots = new Option<DirectoryInfo>("--plots") { Description = "Where to write the plots.", DefaultValueFactory = _ => new("docs/plots") };
        var command = new Command("paper", "Rerun the paper's experiments with every method.") { instances, seconds, plots };
        command.SetAction(parsed => new PaperCommand(parsed.GetValue(instances), TimeSpan.FromSeconds(parsed.GetValue(seconds)), parsed.GetRequiredValue(plots)).Run());
        return command;
    }

    private static string NameOf(SolveMethod method) => method.ToString().ToLowerInvariant();

    private static string GapAndTime(Solution[] solutions) =>
        solutions.Any(solution => solution.Value <= 0) ? "no solution" : $"{solutions.Average(solution => solution.Gap):0.00} / {solutions.Average(solution => solution.Elapsed.TotalSeconds):0.00}";

    private static string MovesAndValue(Solution[] solutions) => $"{solutions.Average(solution => solution.Moves):0.#} / {solutions.Average(solution => solution.Value):#,0.#}";

    /// <summary>Against the best bound of any method, so that a weak bound does not hide a good placement.</summary>
    private static double ShareOfBound(Solution[] solutions, Solution[][] all) =>
        solutions.Index().Average(entry => 100 * entry.Item.Value / all.Min(other => other[entry.Index].Bound));

    private void Run()
    {
        plots.Create();
        Array.ForEach(Methods, method => EsppSolver.Solve(PaperProblems.Create(new(0), 40), new() { Method = method, TimeLimit = TimeSpan.FromSeconds(0.5) }));

        var value = new Measure("Value, % of the best bound", ShareOfBound, GapAndTime);
        Experiment("Small pools, 10% target (gap % / seconds)", null, "Hosts", [40, 100, 220], PaperTarget, value, (random, hosts) => PaperProblems.Create(random, (int)hosts));
        Experiment("Small and large pools, no target (gap % / seconds)", "pools", "Hosts", [40, 100, 220, 500, 700], 0, value, (random, hosts) => PaperProblems.Create(random, (int)hosts));
        Experiment("150 hosts, 10% target (gap % / seconds)", "items", "Items per host", [6, 8, 12, 16], PaperTarget, value, (random, items) => PaperProblems.Create(random, 150, (int)items));

        var moves = new Measure("Moves", (solutions, _) => solutions.Average(solution => solution.Moves), MovesAndValue);
        Experiment("250 placed hosts and 20% new items (moves / value)", "moves", "α", [0, 0.1, 0.5], 0, moves, (random, cost) => PaperProblems.Replacement(random, 250, cost));
        Experiment("100 placed cloud hosts (moves / value)", "moves-cloud", "α", [0, 0.1, 0.25, 0.5, 1], 0, moves, (random, cost) => CloudProblems.Create(random, 100).AsRunning(cost), [SolveMethod.Auto, SolveMethod.Greedy]);
    }

    private void Experiment(string title, string? plotName, string variable, double[] settings, double targetGap, Measure measure, Func<Random, double, Problem> create, SolveMethod[]? methods = null)
    {
        methods ??= Methods;
        Markdown.Table(title, [variable, .. methods.Select(method => $"`{NameOf(method)}`")]);
        var plot = new LinePlot(title.Split(" (")[0], variable, measure.Axis, methods.Select(NameOf));
        foreach (var setting in settings)
        {
            Problem[] problems = [.. Enumerable.Range(1, instances).Select(seed => create(new(seed), setting))];
            var results = Array.ConvertAll(methods, method => Array.ConvertAll(problems, problem => EsppSolver.Solve(problem, new() { Method = method, TimeLimit = limit, TargetGap = targetGap })));
            Markdown.Row([$"{setting}", .. results.Select(measure.Cell)]);
            plot.Add(setting, results.Select(solutions => measure.Point(solutions, results)));
        }

        if (plotName is not null)
        {
            plot.Save(Path.Combine(plots.FullName, $"{plotName}.svg"));
        }
    }

    /// <param name="Point">From one method's solutions, and those of all methods.</param>
    private sealed record Measure(string Axis, Func<Solution[], Solution[][], double> Point, Func<Solution[], string> Cell);
}
