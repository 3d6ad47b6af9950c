using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Exact;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Methods;

/// <summary>
/// Breitgand and Epstein's method. A column is one whole assignment of a service. Solve the restricted master, add each service's best
/// matching at its prices, stop when none improves or the master tails off, and solve the columns as an integer program.
/// </summary>
internal sealed class ColumnGenerationMethod(SearchState state, RestrictedMaster master)
{
    private readonly CompiledProblem problem = state.Problem;
    private readonly Packing empty = new(state.Problem);
    private readonly Random random = new(state.Options.Seed);
    private readonly List<ServiceColumn> columns = [];
    private readonly HashSet<int[]> known = new(SequenceComparer<int>.Instance);
    private double[] weights = [];

    public static void Run(SearchState state, WorkBudget budget)
    {
        if (state.IsDone || budget.IsSpent)
        {
            return;
        }

        using var master = new RestrictedMaster(state.Problem);
        var method = new ColumnGenerationMethod(state, master);
        method.Generate(budget.Part(BudgetShares.GenerateColumns));
        if (!state.IsDone && !budget.IsSpent)
        {
            method.SolveColumns(budget);
        }
    }

    private void Generate(WorkBudget budget)
    {
        foreach (var service in problem.Services.Where(service => state.Best.Chosen[service.Index]))
        {
            Add(new(problem, service, state.Best.HostsOf(service)));
        }

        var values = new List<double>();
        while (!state.IsDone)
        {
            var duals = master.Solve(budget);
            if (duals is null)
            {
                break;
            }

            values.Add(duals.Value);
            state.Prices = duals.Hosts;
            weights = duals.Weights;
            state.Submit(RoundMaster());
            var hasTailedOff =
                values.Count > RelaxationTuning.TailRounds
                && duals.Value - values[^(RelaxationTuning.TailRounds + 1)] < RelaxationTuning.TailingOff * Math.Abs(duals.Value);
            var hasNewColumns = Price(duals, budget);
            if (!hasNewColumns || hasTailedOff)
            {
                break;
            }
        }

        state.Submit(RoundMaster());
    }

    /// <summary>
    /// Adds the improving columns, and tightens the bound: at any prices, capacity's worth plus each bidder's best reduced cost.
    /// </summary>
    private bool Price(MasterSolution duals, WorkBudget budget)
    {
        var matcher = new ServiceMatcher(empty);
        var inserter = new Inserter(empty, new(empty) { Prices = duals.Hosts, Sampling = random });
        var (bound, before) = (duals.CapacityWorth, columns.Count);
        foreach (var bidder in problem.Bidders)
        {
            var best = bidder.Required ? double.NegativeInfinity : 0;
            foreach (var service in bidder.Bids.Where(service => service.IsPlaceable))
            {
                empty.Room.Charge(budget);
                if (budget.IsSpent)
                {
                    return false;
                }

                var hosts = new int[service.Count];
                matcher.FirstHost = random.Next(problem.HostCount);
                var weight = matcher.Match(service, duals.Hosts, hosts) ?? double.NegativeInfinity;
                var reducedCost = weight + bidder.Penalty - duals.QuotaCost(service);
                best = Math.Max(best, reducedCost);
                if (reducedCost > duals.Bidders[bidder.Index] + (1000 * problem.Tolerance))
                {
                    Add(new(problem, service, hosts));
                    AddInsertion(service, inserter);
                }
            }

            bound += best - bidder.Penalty;
        }

        state.Tighten(bound);
        return columns.Count > before;
    }

    // A matching may overfill a host that takes several items of the service, or break its rules. An insertion does neither.
    private void AddInsertion(CompiledService service, Inserter inserter)
    {
        var mayShareHosts = service.MaxPerHost > 1 && service.Items.Length > 1;
        if (!service.HasRules && !mayShareHosts)
        {
            return;
        }

        var checkpoint = empty.Mark();
        if (inserter.TryInsert(service))
        {
            Add(new(problem, service, empty.HostOf[service.First..(service.First + service.Count)]));
            empty.RollBack(checkpoint);
        }
    }

    private void Add(ServiceColumn column)
    {
        if (known.Add([column.Service.Index, .. column.Hosts]))
        {
            columns.Add(column);
            master.Add(column);
        }
    }

    /// <summary>The integer program's starting point: columns taken in order of their weight in the master, where they fit.</summary>
    private FrozenPacking RoundMaster()
    {
        var packing = new Packing(problem);
        var inserter = new Inserter(packing, new(packing));
        foreach (var (_, column) in columns.Index().OrderByDescending(entry => weights.ElementAtOrDefault(entry.Index)))
        {
            var bidder = column.Service.Bidder;
            if ((bidder.Required || column.Value + bidder.Penalty > 0) && packing.CanChoose(column.Service))
            {
                inserter.TryInsertAt(column.Service, column.Hosts);
            }
        }

        return packing.Freeze();
    }

    // The integer program's bound holds for these columns only, so it is not used.
    private void SolveColumns(WorkBudget budget)
    {
        var placement = new PlacementProgram(state);
        var cells = new Dictionary<(CompiledItem, int), Cell>();
        foreach (var column in columns)
        {
            if (budget.IsSpent)
            {
                break;
            }

            var service = column.Service;
            var taken = placement.Program.Variable(1, IsInBest(column) ? 1 : 0);
            placement.Chosen[service.Index].Add(taken);
            placement.Earn(Sum.Of(taken), column.Value);
            foreach (var (item, host, count) in column.Cells)
            {
                if (!cells.TryGetValue((item, host), out var cell))
                {
                    cell = new(item, host, new(), new());
                    cells[(item, host)] = cell;
                }

                var stays = Math.Min(count, item.RunningOn(host));
                cell.Stays.Add(taken, stays);
                cell.Arrivals.Add(taken, count - stays);
            }
        }

        placement.Cells.AddRange(cells.Values);
        placement.Solve(state.Options.Threads, budget);
    }

    private bool IsInBest(ServiceColumn column)
    {
        if (!state.Best.Chosen[column.Service.Index])
        {
            return false;
        }

        var hosts = state.Best.HostsOf(column.Service);
        ServiceColumn.Sort(column.Service, hosts);
        return column.Hosts.SequenceEqual(hosts);
    }
}
