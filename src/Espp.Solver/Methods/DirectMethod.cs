using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Exact;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Methods;

/// <summary>The paper's direct integer program: a variable for each service, and for each item on each host.</summary>
internal sealed class DirectMethod
{
    private readonly SearchState state;
    private readonly PlacementProgram placement;
    private readonly IntegerProgram program;
    private readonly Room room;
    private readonly HostSet candidates;

    private DirectMethod(SearchState state)
    {
        this.state = state;
        placement = new(state);
        program = placement.Program;
        room = new(state.Problem);
        candidates = new(state.Problem.HostCount);
    }

    /// <summary>At least as many as the program has cells.</summary>
    public static long SizeOf(CompiledProblem problem) =>
        problem
            .Items.Where(item => item.Service.IsPlaceable)
            .Sum(item => (long)(item.Pinned && item.Stayers == item.Count ? item.Running.Length : problem.HostCount));

    public static void Run(SearchState state, WorkBudget budget)
    {
        if (!state.IsDone)
        {
            Solve(state, state.Options.Threads, budget);
        }
    }

    /// <returns>Whether the search ended by proof, not by its limit.</returns>
    public static bool Solve(SearchState state, int threads, WorkBudget budget)
    {
        if (budget.IsSpent || SizeOf(state.Problem) > SizeLimits.MostProgramCells)
        {
            return false;
        }

        var direct = new DirectMethod(state);
        foreach (var service in state.Problem.Services.Where(service => service.IsPlaceable))
        {
            direct.Add(service);
            if (budget.IsSpent)
            {
                return false;
            }
        }

        var (bound, isProven) = direct.placement.Solve(threads, budget);
        state.Tighten(bound);
        return isProven;
    }

    private void Add(CompiledService service)
    {
        var chosen = program.Variable(1, state.Best.Chosen[service.Index] ? 1 : 0);
        placement.Chosen[service.Index].Add(chosen);
        var cells = new List<Cell>();
        foreach (var item in service.Items)
        {
            cells.AddRange(Add(item, chosen));
        }

        placement.Cells.AddRange(cells);
        if (service.MaxPerHost != CompiledService.NoLimit)
        {
            foreach (var onHost in cells.GroupBy(cell => cell.Host))
            {
                program.AtMost(Sum.Of(onHost.Select(cell => cell.Count)).Add(chosen, -service.MaxPerHost), 0);
            }
        }

        if (service.Collocation is { } collocation && service.Count > 0)
        {
            var domains = new Sum().Add(chosen, -1);
            foreach (var inDomain in cells.GroupBy(cell => collocation.DomainOf[cell.Host]))
            {
                var isHere = program.Variable(1);
                domains.Add(isHere);
                program.Equal(Sum.Of(inDomain.Select(cell => cell.Count)).Add(isHere, -service.Count), 0);
            }

            program.Equal(domains, 0);
        }
    }

    private List<Cell> Add(CompiledItem item, int chosen)
    {
        room.Scan(item.Kind, candidates);
        foreach (var host in item.Running.Where(host => item.RunningOn(host) > 0))
        {
            candidates.Add(host);
        }

        var hints = state.Best.HostOf[item.First..(item.First + item.Count)].CountBy(host => host).ToDictionary();
        var cells = new List<Cell>();
        foreach (var host in candidates)
        {
            var cell = NewCell(item, host, hints.GetValueOrDefault(host));
            if (cell is not null)
            {
                cells.Add(cell);
                placement.Earn(cell.Count, item.ValueOn(host) - item.Value);
            }
        }

        placement.Earn(Sum.Of(chosen), item.Count * item.Value);
        program.Equal(Sum.Of(cells.Select(cell => cell.Count)).Add(chosen, -item.Count), 0);
        var moves = new Sum().Add(chosen, item.Stayers).Add(Sum.Of(cells.Select(cell => cell.Stays)), -1);
        if (item.Pinned)
        {
            program.Equal(moves, 0);
        }
        else if (item.MoveCost > 0 && state.Problem.Distances is { } distances)
        {
            AddRoutes(item, cells, moves, distances);
        }
        else
        {
            placement.Earn(moves, -item.MoveCost);
        }

        return cells;
    }

    private Cell? NewCell(CompiledItem item, int host, int hint)
    {
        var slots = room.Slots(item.Shape, host, Math.Min(item.Count, item.MaxPerHost));
        var mostStays = Math.Min(slots, item.RunningOn(host));
        var mostArrivals = item.Kind.Hosts.Contains(host) ? Math.Min(slots - mostStays, item.Count - (item.Pinned ? item.Stayers : 0)) : 0;
        var cell = new Cell(item, host, new(), new());
        if (mostStays > 0)
        {
            cell.Stays.Add(program.Variable(mostStays, hint));
        }

        if (mostArrivals > 0)
        {
            cell.Arrivals.Add(program.Variable(mostArrivals, Math.Max(0, hint - mostStays)));
        }

        // A host has arrivals only once all that run there stay. Otherwise the program could count a staying instance as an arrival,
        // to dodge a rule or to pass a long move off as two short ones.
        if (mostStays > 0 && mostArrivals > 0 && (item.Rules.Roles.Length > 0 || state.Problem.Distances is not null))
        {
            program.Equal(cell.Stays, mostStays, program.FlagIfPositive(cell.Arrivals));
        }

        return mostStays + mostArrivals > 0 ? cell : null;
    }

    /// <summary>Routes each move from a place that an instance leaves to one where another arrives.</summary>
    private void AddRoutes(CompiledItem item, List<Cell> cells, Sum moves, Distances distances)
    {
        var places = cells.ToLookup(cell => distances.PlaceOf(cell.Host));
        var unclaimed = places.ToDictionary(place => place.Key, place => Sum.Of(place.Select(cell => cell.Arrivals)));
        foreach (var (from, running) in item.Running.CountBy(distances.PlaceOf))
        {
            var accounted = Sum.Of(places[from].Select(cell => cell.Stays));
            foreach (var (to, arrivals) in unclaimed)
            {
                var routed = program.Variable(running);
                accounted.Add(routed);
                arrivals.Add(routed, -1);
                moves.Add(routed, -1);
                placement.Earn(Sum.Of(routed), -item.MoveCost * distances.Factor(from, to));
            }

            program.AtMost(accounted, running);
        }

        program.Equal(moves, 0);
        foreach (var arrivals in unclaimed.Values)
        {
            program.AtLeast(arrivals, 0);
        }
    }
}
