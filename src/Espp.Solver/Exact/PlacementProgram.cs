using Espp.Solver.Bounds;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Exact;

/// <summary>An item's instances on one host: those that run there already, and the rest.</summary>
internal sealed record Cell(CompiledItem Item, int Host, Sum Stays, Sum Arrivals)
{
    public Sum Count => new Sum().Add(Stays).Add(Arrivals);
}

/// <summary>
/// The part of the integer program that is the same however services are given their hosts:
/// capacity, groups, quotas, rules, opening costs and the objective.
/// </summary>
internal sealed class PlacementProgram
{
    private readonly SearchState state;
    private readonly CompiledProblem problem;
    private readonly Sum objective = new();
    private readonly double scale;
    private readonly long moveWeight;
    private readonly long keptWeight;
    private readonly bool isExact;
    private double roundingError;

    public PlacementProgram(SearchState state)
    {
        (this.state, problem) = (state, state.Problem);
        Chosen = Array.ConvertAll(problem.Services, _ => new Sum());

        // One objective ranks by value, then moves, then instances kept: each weighs more than all of the next together.
        // If that needs more than 44 bits, values are rounded, and the bound allows for the error.
        const double Range = 1L << 44;
        var digit = 1L + problem.Stayers;
        var steps = state.ValueStep > 0 ? problem.Magnitude / state.ValueStep : double.PositiveInfinity;
        isExact = steps * digit * digit <= Range;
        (scale, moveWeight, keptWeight) = isExact
            ? (digit * digit / state.ValueStep, digit, 1)
            : (Range / Math.Max(problem.Magnitude, 1e-290), 1024, 16);
    }

    public IntegerProgram Program { get; } = new();

    /// <summary>By service: 1 if it is placed.</summary>
    public Sum[] Chosen { get; }

    public List<Cell> Cells { get; } = [];

    public void Earn(Sum amount, double value)
    {
        objective.Add(amount, (long)Math.Round(value * scale));
        roundingError += isExact ? 0 : Program.Most(amount) / 2;
    }

    /// <summary>Solves the program and submits its placement. Returns its bound, and whether its placement is proven best.</summary>
    public (double Bound, bool IsProven) Solve(int threads, WorkBudget budget)
    {
        AddBidders();
        AddHosts(budget);
        RuleConstraints.Add(Program, Cells, budget);
        budget.Spend(WorkCosts.BuildProgram + (WorkCosts.BuildProgramPerVariable * Program.Size));
        if (budget.IsSpent)
        {
            return (double.PositiveInfinity, false);
        }

        var penalties = problem.Bidders.Sum(bidder => bidder.Penalty);
        var result = Program.Maximise(
            objective.Plus((long)Math.Round(-penalties * scale)),
            state.Options with
            {
                Threads = threads,
            },
            budget
        );
        var placement = result.Values is null ? null : Decode(result.Values);
        state.Submit(placement);
        if (placement is not null && result.IsProven && result.Bound <= objective.ValueIn(result.Values!))
        {
            return (Math.Max(placement.Score.Value, state.Best.Score.Value), true);
        }

        var ties = moveWeight * (double)problem.Stayers;
        return ((result.Bound + ties + roundingError + (isExact ? 0 : 1)) / scale, result.IsProven);
    }

    private void AddBidders()
    {
        foreach (var bidder in problem.Bidders)
        {
            var placed = Sum.Of(bidder.Bids.Select(bid => Chosen[bid.Index]));
            Program.AtMost(placed, 1);
            Program.AtLeast(placed, bidder.Required ? 1 : 0);
            Earn(placed, bidder.Penalty);
        }

        var quotas = Array.ConvertAll(problem.QuotaLimits, _ => new Sum());
        foreach (var service in problem.Services)
        {
            objective.Add(Chosen[service.Index], -moveWeight * service.Items.Sum(item => item.Stayers));
            foreach (var (row, amount) in service.QuotaUse)
            {
                quotas[row].Add(Chosen[service.Index], amount);
            }
        }

        foreach (var (row, use) in quotas.Index())
        {
            Program.AtMost(use, problem.QuotaLimits[row]);
        }
    }

    private void AddHosts(WorkBudget budget)
    {
        foreach (var cells in Cells.GroupBy(cell => cell.Host))
        {
            if (budget.IsSpent)
            {
                return;
            }

            var host = cells.Key;
            int? open = null;
            if (problem.OpeningCosts[host] > 0)
            {
                open = Program.FlagIfPositive(Sum.Of(cells.Select(cell => cell.Count)));
            }

            var loads = new SortedDictionary<int, Sum>();
            foreach (var cell in cells)
            {
                objective.Add(cell.Stays, moveWeight + keptWeight);
                var size = cell.Item.Shape.On(host);
                foreach (var resource in cell.Item.Shape.Resources)
                {
                    if (!loads.TryGetValue(resource, out var load))
                    {
                        load = new();
                        loads[resource] = load;
                    }

                    load.Add(cell.Stays, size[resource]).Add(cell.Arrivals, size[resource]);
                }
            }

            foreach (var (resource, load) in loads)
            {
                var capacity = problem.Capacity[resource][host];
                if (open is { } flag && Program.Most(load) > capacity)
                {
                    Program.AtMost(load.Add(flag, -capacity), 0);
                }
                else
                {
                    Program.AtMost(load, capacity);
                }
            }

            if (open is { } opened)
            {
                Earn(Sum.Of(opened), -problem.OpeningCosts[host]);
            }
        }
    }

    private FrozenPacking? Decode(long[] values)
    {
        var hostOf = new int[problem.ItemOf.Length];
        Array.Fill(hostOf, Packing.Nowhere);
        var placed = new int[problem.Items.Length];
        foreach (var cell in Cells)
        {
            var count = (int)(cell.Stays.ValueIn(values) + cell.Arrivals.ValueIn(values));
            hostOf.AsSpan(cell.Item.First + placed[cell.Item.Index], count).Fill(cell.Host);
            placed[cell.Item.Index] += count;
        }

        return Feasibility.Check(problem, hostOf, Array.ConvertAll(Chosen, chosen => chosen.ValueIn(values) > 0), out _);
    }
}
