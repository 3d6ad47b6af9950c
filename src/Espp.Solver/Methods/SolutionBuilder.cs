using System.Collections.Frozen;
using Espp.Solver.Bounds;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;

namespace Espp.Solver.Methods;

internal static class SolutionBuilder
{
    public static Solution Build(SearchState state, FrozenPacking placement)
    {
        var problem = state.Problem;
        var isFeasible = placement.Score.Missing == 0;
        var verified = Feasibility.Check(problem, placement.HostOf, placement.Chosen, out var violation)
            ?? throw new InvalidOperationException($"The solver made a placement that is not feasible: {violation}.");
        var value = verified.Score.Value;
        return new()
        {
            Status =
                isFeasible ? SolveStatus.Feasible
                : state.IsInfeasible ? SolveStatus.Infeasible
                : SolveStatus.Unknown,
            Value = isFeasible ? value : 0,
            Bound =
                state.IsInfeasible ? 0
                : isFeasible && Math.Abs(state.Bound - value) <= 1000 * problem.Tolerance ? value
                : state.Bound,
            Moves = isFeasible ? verified.Score.Moves : 0,
            Placements = problem
                .Services.Where(service => isFeasible && placement.Chosen[service.Index])
                .ToDictionary(
                    service => service.Source.Name,
                    IReadOnlyDictionary<string, IReadOnlyList<string>> (service) => HostsOf(problem, service, placement)
                ),
            Prices = state.Prices is { } prices
                ? ByHost(problem, prices)
                : FrozenDictionary<string, IReadOnlyDictionary<string, double>>.Empty,
        };
    }

    private static Dictionary<string, IReadOnlyList<string>> HostsOf(
        CompiledProblem problem,
        CompiledService service,
        FrozenPacking placement
    )
    {
        var hosts = new Dictionary<string, IReadOnlyList<string>>(service.Source.Items.Count);
        var first = service.First;
        foreach (var item in service.Source.Items)
        {
            var indices = placement.HostOf[first..(first + item.Count)];
            first += item.Count;
            Array.Sort(indices);
            hosts[item.Name] = Array.ConvertAll(indices, host => problem.Source.Hosts[host].Name);
        }

        return hosts;
    }

    private static Dictionary<string, IReadOnlyDictionary<string, double>> ByHost(CompiledProblem problem, HostPrices prices)
    {
        var byPool = Array.ConvertAll<double[], IReadOnlyDictionary<string, double>>(prices.ByPool, pool =>
            problem
                .Resources.Index()
                .ToDictionary(resource => resource.Item, resource => pool[resource.Index] / problem.Units[resource.Index])
        );
        return problem.Source.Hosts.Index().ToDictionary(host => host.Item.Name, host => byPool[prices.PoolOf[host.Index]]);
    }
}
