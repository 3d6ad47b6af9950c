namespace Espp.Solver.Tests.Support;

internal static class BruteForce
{
    /// <summary>The best value and the fewest moves that reach it, or null if the problem is infeasible.</summary>
    public static (double Value, int Moves)? Optimum(Problem problem)
    {
        var options = problem.Services.Select(service => Assignments(problem, service).ToList()).ToList();
        (double Value, int Moves)? best = null;
        Extend(0, [], []);
        return best;

        void Extend(int next, List<Service> chosen, List<Placed> placed)
        {
            if (next < options.Count)
            {
                Extend(next + 1, chosen, placed);
                foreach (var extended in options[next].Select(option => placed.Concat(option).ToList()).Where(Referee.Fits))
                {
                    Extend(next + 1, [.. chosen, problem.Services[next]], extended);
                }
            }
            else if (
                Referee.Judge(problem, chosen, placed) is { } score
                && (
                    best is not { } known
                    || (Math.Abs(score.Value - known.Value) > 1e-9 ? score.Value > known.Value : score.Moves < known.Moves)
                )
            )
            {
                best = score;
            }
        }
    }

    /// <summary>Every way to place the service on an empty cluster.</summary>
    public static IEnumerable<List<Placed>> Assignments(Problem problem, Service service) =>
        service
            .Items.Aggregate<Item, IEnumerable<Host[][]>>(
                [
                    [],
                ],
                (partial, item) =>
                    partial.SelectMany(_ => Multisets([.. problem.Hosts], item.Count), (before, hosts) => (Host[][])[.. before, hosts])
            )
            .Select(hosts => Referee.Place(service, hosts))
            .OfType<List<Placed>>()
            .Where(Referee.Fits);

    private static IEnumerable<Host[]> Multisets(Host[] hosts, int count) =>
        count == 0
            ?
            [
                [],
            ]
            : hosts.Index().SelectMany(first => Multisets(hosts[first.Index..], count - 1), (first, rest) => (Host[])[first.Item, .. rest]);
}
