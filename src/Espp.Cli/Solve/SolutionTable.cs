using System.Text;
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

        List<(string Service, string Item, string Hosts)> rows = [("SERVICE", "ITEM", "HOSTS")];
        foreach (var service in problem.Services)
        {
            rows.AddRange(
                solution.Placements.TryGetValue(service.Name, out var items)
                    ? items.Select(item => (service.Name, item.Key, Summary(item.Value)))
                    : [(service.Name, "-", "(left out)")]
            );
        }

        rows = rows.ConvertAll(row => (Printable(row.Service), Printable(row.Item), Printable(row.Hosts)));
        var (serviceWidth, itemWidth) = (rows.Max(row => row.Service.Length), rows.Max(row => row.Item.Length));
        var gap = double.IsFinite(solution.Gap) ? $"{solution.Gap:0.###}%" : "unbounded";
        return new StringBuilder()
            .AppendJoin("", rows.Select(row => $"{row.Service.PadRight(serviceWidth)}  {row.Item.PadRight(itemWidth)}  {row.Hosts}\n"))
            .AppendJoin(
                '\n',
                "",
                $"Placed  {solution.Placements.Count} of {problem.Services.Count} services",
                $"Moves   {solution.Moves}",
                $"Value   {solution.Value:#,0.######}",
                $"Bound   {solution.Bound:#,0.######}",
                $"Gap     {gap}",
                $"Time    {solution.Elapsed.TotalSeconds:0.000} s",
                ""
            )
            .ToString();
    }

    private static string Printable(string name) => string.Concat(name.Select(letter => char.IsControl(letter) ? '?' : letter));

    private static string Summary(IReadOnlyList<string> hosts)
    {
        var distinct = hosts.CountBy(host => host).Select(host => host.Value == 1 ? host.Key : $"{host.Key} (x{host.Value})").ToList();
        return string.Join(", ", distinct.Take(HostsShown))
            + (distinct.Count > HostsShown ? $" and {distinct.Count - HostsShown} more" : "");
    }
}
