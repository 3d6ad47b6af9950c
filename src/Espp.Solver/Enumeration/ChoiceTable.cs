using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Exact;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Enumeration;

/// <summary>One thing that a bidder can do: take a whole assignment, or stay out.</summary>
/// <param name="Profit">With the tie-breaks as tiny amounts.</param>
internal sealed record Choice(ServiceColumn? Column, double Profit, int[] Rows, long[] Amounts)
{
    public bool Fits(long[] room)
    {
        for (var index = 0; index < Rows.Length; index++)
        {
            if (Amounts[index] > room[Rows[index]])
            {
                return false;
            }
        }

        return true;
    }
}

/// <summary>
/// Every assignment of every service of a small problem, which makes it a multiple-choice knapsack with a row for each capacity and quota.
/// </summary>
internal sealed class ChoiceTable
{
    private readonly CompiledProblem problem;
    private readonly Packing packing;
    private readonly Dictionary<(int Host, int Resource), int> rows = [];
    private readonly double moveCost;
    private readonly double keptGain;
    private long[][] mostNeeded = [];
    private (int Row, int Other, double Ratio)[][] ratios = [];
    private int choiceCount;
    private int steps;

    private ChoiceTable(CompiledProblem problem, double valueStep)
    {
        (this.problem, packing) = (problem, new(problem));
        Limits = [.. problem.QuotaLimits];
        Levels = new Choice[problem.Bidders.Length][];

        // Ties are broken by amounts so small that all moves together cost less than one step of value.
        var digit = 2.0 + problem.Stayers;
        keptGain = Math.Max(valueStep / digit / digit, 100 * problem.Tolerance) + 1e-300;
        moveCost = keptGain * digit;
    }

    /// <summary>By bidder, the largest first.</summary>
    public Choice[][] Levels { get; }

    public List<long> Limits { get; }

    /// <summary>Profits closer than this are equal.</summary>
    public double Resolution => keptGain / 2;

    private bool IsTooLarge => choiceCount > SizeLimits.MostChoices || steps > SizeLimits.MostListingSteps;

    /// <returns>Null if there are too many assignments, or if services affect each other by more than the room that they take.</returns>
    public static ChoiceTable? Create(CompiledProblem problem, double valueStep, WorkBudget budget)
    {
        if (
            problem.HasOpeningCosts
            || problem.Bidders.Length > SizeLimits.MostChoiceDepth
            || Array.Exists(problem.Services, service => service.HasRules || service.Count > SizeLimits.MostChoiceDepth)
        )
        {
            return null;
        }

        var table = new ChoiceTable(problem, valueStep);
        foreach (var (level, bidder) in problem.Bidders.OrderByDescending(bidder => bidder.Bids.Max(Bulk)).Index())
        {
            table.Levels[level] = table.ListChoices(bidder);
        }

        budget.Spend((WorkCosts.ListingStep * table.steps) + (WorkCosts.ListedChoice * table.choiceCount));
        if (table.IsTooLarge)
        {
            return null;
        }

        table.ComputeNeeds();
        return table;

        static double Bulk(CompiledService service) => service.Share * service.Share / Math.Max(1, service.Count);
    }

    /// <summary>A placement's score as the sum of its choices' profits.</summary>
    public double ProfitOf(Score score) =>
        score.Value + problem.Bidders.Sum(bidder => bidder.Penalty) - (moveCost * score.Moves) + (keptGain * score.Kept);

    /// <summary>
    /// Cuts the room down to what this level and the later ones could use: no more than they need in all,
    /// and no more memory, say, than goes with the cores that are left. Many different rooms then become one.
    /// </summary>
    public void Usable(int level, long[] room, long[] usable)
    {
        for (var row = 0; row < room.Length; row++)
        {
            usable[row] = Math.Min(room[row], mostNeeded[level][row]);
        }

        foreach (var (row, other, ratio) in ratios[level])
        {
            usable[row] = Math.Min(usable[row], (long)(usable[other] * ratio));
        }
    }

    private void ComputeNeeds()
    {
        (mostNeeded, ratios) = (new long[Levels.Length][], new (int, int, double)[Levels.Length][]);
        var needed = new long[Limits.Count];
        (int Row, int Other, double Ratio)[] pairs =
        [
            .. rows.GroupBy(row => row.Key.Host, row => row.Value)
                .SelectMany(host =>
                    host.SelectMany(
                        row => host.Take(SizeLimits.MostResourcesCompared).Where(other => other != row),
                        (row, other) => (row, other, 0.0)
                    )
                ),
        ];
        for (var level = Levels.Length - 1; level >= 0; level--)
        {
            var (most, use) = (new long[Limits.Count], new long[Limits.Count]);
            foreach (var choice in Levels[level])
            {
                Array.Clear(use);
                foreach (var (row, amount) in choice.Rows.Zip(choice.Amounts))
                {
                    (use[row], most[row]) = (amount, Math.Max(most[row], amount));
                }

                foreach (ref var pair in pairs.AsSpan())
                {
                    pair.Ratio = use[pair.Row] == 0 ? pair.Ratio : Math.Max(pair.Ratio, (1 + 1e-12) * use[pair.Row] / use[pair.Other]);
                }
            }

            needed = [.. needed.Select((sum, row) => sum + Math.Min(most[row], Limits[row] - sum))];
            mostNeeded[level] = needed;
            ratios[level] = Array.FindAll(pairs, pair => double.IsFinite(pair.Ratio));
        }
    }

    private Choice[] ListChoices(Bidder bidder)
    {
        List<Choice> choices = bidder.Required ? [] : [new(null, 0, [], [])];
        foreach (var service in bidder.Bids.Where(packing.CanChoose))
        {
            Extend(service, service.First, 0, choices);
        }

        return [.. choices];
    }

    private void Extend(CompiledService service, int instance, int firstHost, List<Choice> choices)
    {
        if (instance == service.First + service.Count)
        {
            choices.Add(NewChoice(new(problem, service, packing.HostOf[service.First..instance])));
            return;
        }

        var item = problem.ItemOf[instance];
        for (var host = instance == item.First ? 0 : firstHost; host < problem.HostCount && !IsTooLarge; host++, steps++)
        {
            if (packing.CanPut(item, host))
            {
                var checkpoint = packing.Mark();
                packing.Move(instance, host);
                Extend(service, instance + 1, host, choices);
                packing.RollBack(checkpoint);
            }
        }
    }

    private Choice NewChoice(ServiceColumn column)
    {
        choiceCount++;
        var use = column.Service.QuotaUse.ToDictionary(quota => quota.Row, quota => quota.Amount);
        var kept = 0;
        foreach (var (item, host, count) in column.Cells)
        {
            kept += Math.Min(count, item.RunningOn(host));
            foreach (var resource in item.Shape.Resources)
            {
                if (rows.TryAdd((host, resource), Limits.Count))
                {
                    Limits.Add(problem.Capacity[resource][host]);
                }

                use[rows[(host, resource)]] = use.GetValueOrDefault(rows[(host, resource)]) + (count * item.Shape.On(host)[resource]);
            }
        }

        var moves = column.Service.Items.Sum(item => item.Stayers) - kept;
        return new(
            column,
            column.Value + column.Service.Bidder.Penalty - (moveCost * moves) + (keptGain * kept),
            [.. use.Keys],
            [.. use.Values]
        );
    }
}
