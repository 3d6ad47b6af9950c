using Espp.Cli.Common;
using Espp.Placement.Common;
using Espp.Solver;

namespace Espp.Cli.Solve;

internal static class SolutionTable
{
    private const int HostsShown = 8;

    /// <summary>A row for each item placed and each service left out, then the totals, where a long table leaves them in view.</summary>
    public static string Render(Problem problem, Solution solution)
    {
        if (solution.Status != SolveStatus.Feasible)
        {
            return "";
        }

        var rows = problem.Services.SelectMany(service =>
            solution.Placements.TryGetValue(service.Name, out var items)
                ? items.Select(item => new[] { service.Name, item.Key, Summary(item.Value) })
                :
                [
                    [service.Name, "-", "(left out)"],
                ]
        );
        return TextTable.Sections(
            TextTable.Render([
                ["SERVICE", "ITEM", "HOSTS"],
                .. rows,
            ]),
            TextTable.Render([
                ["Placed", $"{solution.Placements.Count} of {problem.Services.Count} services"],
                ["Moves", $"{solution.Moves}"],
                ["Value", $"{solution.Value:#,0.######}"],
                ["Bound", $"{solution.Bound:#,0.######}"],
                ["Gap", double.IsFinite(solution.Gap) ? $"{solution.Gap:0.###}%" : "unbounded"],
                ["Time", $"{solution.Elapsed.TotalSeconds:0.000} s"],
            ])
        );
    }

    private static string Summary(IReadOnlyList<string> hosts) =>
        Words.Some(
            [.. hosts.CountBy(host => host).Select(host => host.Value == 1 ? host.Key : $"{host.Key} (x{host.Value})")],
            HostsShown
        );
}
