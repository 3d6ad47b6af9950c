using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Matching;
using Espp.Solver.Packings;

namespace Espp.Solver.Search;

/// <summary>Ruin and recreate with ejection chains, under simulated annealing. Each thread has one.</summary>
internal sealed class LocalSearch
{
    /// <summary>The typical loss accepted at the start, as a fraction of a typical service's worth.</summary>
    private const double Heat = 0.02;
    private const int BuildPatience = 120;

    private readonly CompiledProblem problem;
    private readonly Random random;
    private readonly HostChooser chooser;
    private readonly Inserter inserter;
    private readonly double typicalWorth;
    private readonly MoveScheduler scheduler;

    /// <summary>Each changes the packing, and tells whether all chosen services are whole again.</summary>
    private readonly Func<Budget, bool>[] moves;
    private double leastGain;
    private Valuation valuation;
    private EjectionChain chain;
    private ExchangePicker picker;

    public LocalSearch(Snapshot start, CompiledProblem problem, Valuation valuation, int seed)
    {
        (this.problem, this.valuation, random) = (problem, valuation, new(seed));
        Packing = new(problem);
        Packing.Restore(Best = start);
        chooser = new(Packing) { Sampling = random };
        inserter = new(Packing, chooser);
        (chain, picker) = (new(Packing, chooser, valuation, random), new(Packing, valuation, random));
        moves =
        [
            budget => Force(picker.NextToAdd(), patience: 0, budget),
            budget => Force(picker.NextToAdd(), patience: 4, budget),
            budget => Force(picker.NextToAdd(), patience: 12, budget),
            budget => Exchange(patience: 6, budget),
            budget => Exchange(patience: 30, budget),
            _ => Ruin(),
            Vacate,
        ];
        scheduler = new(moves.Length);
        typicalWorth = problem
            .Services.Select(service => Math.Abs(service.Ceiling))
            .Order()
            .ElementAtOrDefault(problem.Services.Length / 2);
    }

    public Packing Packing { get; }

    public Snapshot Best { get; private set; }

    public void Follow(Valuation better, HostPrices? prices)
    {
        chooser.Prices = prices;
        if (better != valuation)
        {
            (valuation, chain, picker) = (better, new(Packing, chooser, better, random), new(Packing, better, random));
        }
    }

    /// <summary>Goes on from this placement if it beats the best known here.</summary>
    public void Adopt(Snapshot placement)
    {
        if (placement.Score.Beats(Best.Score, problem.Tolerance))
        {
            Packing.Restore(Best = placement);
            picker.Invalidate();
        }
    }

    /// <summary>Builds a whole new placement, and goes on from it if it is close to the best.</summary>
    /// <param name="plan">Chooses services in the packing, places some instances, and returns the rest.</param>
    public void Build(Snapshot start, Func<Packing, List<int>> plan, Budget budget)
    {
        const double Close = 0.005;
        Packing.Restore(start);

        // No single move is weighed here, so none is made. The search adds those that pay.
        chain.Clear(movesRunning: false);
        chain.Homeless.AddRange(plan(Packing).OrderBy(instance => valuation.KindWeights[problem.ItemOf[instance].Kind.Index]));
        var patient = budget.Part(0.4);
        var isWhole = EvictUntilWhole(null, BuildPatience, patient) || EvictUntilWhole(null, 0, budget);
        if (isWhole)
        {
            DropRuleBreakers();
            Greedy.KeepRunning(Packing, valuation.ByYield.Where(service => service.Ceiling > 0));
            Greedy.Fill(
                Packing,
                chooser,
                [.. valuation.ByYield.Where(service => service.Settled < service.Count || service.Count == 0)],
                budget
            );
            Record();
        }

        if (
            !isWhole
            || Best.Score.Missing < Packing.Score.Missing
            || Best.Score.Value - Packing.Score.Value > Close * Math.Abs(Best.Score.Value)
        )
        {
            Packing.Restore(Best);
        }

        picker.Invalidate();
    }

    /// <summary>Forces each waiting service in, the best yield first, and keeps those that gain more than their victims lose.</summary>
    public void Displace(Budget budget)
    {
        const int MostFailuresInARow = 10;
        picker.Refresh();
        var failures = 0;
        foreach (var service in picker.Waiting.TakeWhile(_ => failures < MostFailuresInARow && !Packing.Room.Exhausts(budget)))
        {
            if (picker.IsWanted(service))
            {
                failures = Try(part => Force(service, patience: 0, part) && KeepDropped(), budget) > 0 ? 0 : failures + 1;
            }
        }

        picker.Invalidate();
    }

    /// <param name="warmth">From 1 at the start of the solve to 0 at its end.</param>
    /// <param name="slice">A part of the budget. No move starts after it, but a long one may finish.</param>
    public void Run(double goal, double warmth, Budget slice, Budget budget)
    {
        while (!Packing.Room.Exhausts(slice) && (Best.Score.Missing > 0 || Best.Score.Value < goal))
        {
            var (move, part) = (scheduler.Next, budget.Separate(budget.Left / 4));
            leastGain = Heat * warmth * typicalWorth * Math.Log(1 - random.NextDouble());
            picker.Refresh();
            var gain = Try(within => moves[move](within) && Refill(), part);
            Packing.Room.Charge(part);
            slice.Spend(part.Work);
            scheduler.Report(move, gain, part.Work);
        }
    }

    /// <returns>The value gained; 0 if the move was undone.</returns>
    private double Try(Func<Budget, bool> move, Budget budget)
    {
        var (checkpoint, before) = (Packing.Mark(), Packing.Score);
        chain.Clear(movesRunning: random.Next(3) > 0);
        if (move(budget) && Accepts(before, Packing.Score))
        {
            Packing.Commit();
            Record();
            return Packing.Score.Value - before.Value;
        }

        Packing.RollBack(checkpoint);
        return 0;
    }

    private bool Accepts(Score before, Score after) =>
        after.Missing != before.Missing || Math.Abs(after.Value - before.Value) <= problem.Tolerance
            ? !before.Beats(after, problem.Tolerance)
            : after.Value - before.Value >= leastGain;

    private void Record()
    {
        if (Packing.Score.Beats(Best.Score, problem.Tolerance))
        {
            Best = Packing.Snapshot();
        }
    }

    /// <summary>Swaps services near the margin, if the chain can make the new ones fit.</summary>
    private bool Exchange(int patience, Budget budget)
    {
        if (!picker.Pick(leastGain))
        {
            return false;
        }

        picker.Drops.ForEach(chain.Drop);
        foreach (var service in picker.Adds)
        {
            if (!TryAdd(service))
            {
                return false;
            }
        }

        return chain.Settle(patience, budget);
    }

    /// <summary>Adds a service, and evicts whatever stays in its way.</summary>
    private bool Force(CompiledService? service, int patience, Budget budget)
    {
        if (service is null)
        {
            return false;
        }

        if (Packing.ChosenBid[service.Bidder.Index] is { } current)
        {
            chain.Drop(current);
        }

        return TryAdd(service) && EvictUntilWhole(service, patience, budget);
    }

    /// <summary>Drops a service near the margin, or some that share a host.</summary>
    private bool Ruin()
    {
        if (random.Next(2) == 0 && picker.NextToDrop() is { } service)
        {
            chain.Drop(service);
            return true;
        }

        var host = random.Next(problem.HostCount);
        for (var left = random.Next(3); left >= 0 && Packing.Residents(host) is { Length: > 0 } residents; left--)
        {
            chain.Drop(problem.ItemOf[residents[random.Next(residents.Length)]].Service);
        }

        return chain.Dropped.Count > 0;
    }

    /// <summary>Places a host's residents anew, which may close it.</summary>
    private bool Vacate(Budget budget)
    {
        var host = random.Next(problem.HostCount);
        chain.Homeless.AddRange(Packing.Residents(host));
        chain.Homeless.ForEach(instance => Packing.Move(instance, Packing.Nowhere));
        return chain.Homeless.Count > 0 && chain.Settle(5, budget);
    }

    private bool TryAdd(CompiledService service)
    {
        var canChoose = Packing.CanChoose(service);
        if (canChoose && !((service.HasRules || service.Collocation is not null) && inserter.TryInsert(service)))
        {
            chain.Add(service);
        }

        return canChoose;
    }

    private bool EvictUntilWhole(CompiledService? favourite, int patience, Budget budget)
    {
        while (!chain.Settle(patience, budget))
        {
            if (Packing.Room.Exhausts(budget))
            {
                return false;
            }

            chain.Evict(favourite);
        }

        return true;
    }

    /// <summary>Tries some waiting services in the free room, and the bids of those just dropped.</summary>
    /// <returns>Whether the rules hold.</returns>
    private bool Refill()
    {
        const int MostTried = 60;
        var waiting = picker.Waiting;
        var isDroppedFirst = random.Next(2) == 0;
        RetryDropped(isDroppedFirst);
        var stride = Math.Max(1, 2 * waiting.Count / MostTried);
        for (var index = random.Next(Math.Min(stride, 2)); index < waiting.Count; index += 1 + random.Next(Math.Min(stride, index + 1)))
        {
            TryAsFiller(waiting[index]);
        }

        RetryDropped(!isDroppedFirst);
        return Packing.RulesHold();

        void RetryDropped(bool isTime)
        {
            for (var index = 0; isTime && index < chain.Dropped.Count; index++)
            {
                chain.Dropped[index].Bidder.Bids.ForEach(TryAsFiller);
            }
        }
    }

    /// <summary>Lets the victims back that can still stay where they run.</summary>
    /// <returns>Whether the rules hold.</returns>
    private bool KeepDropped()
    {
        foreach (var service in chain.Dropped.SelectMany(dropped => dropped.Bidder.Bids).OrderByDescending(bid => bid.Ceiling))
        {
            inserter.TryKeep(service);
        }

        return Packing.RulesHold();
    }

    private void TryAsFiller(CompiledService service)
    {
        Packing.Room.Effort += 40;
        if (Packing.ChosenBid[service.Bidder.Index] is null || chain.Dropped.Count > 0)
        {
            inserter.TryImprove(service);
        }
    }

    // Ejections do not look at the near and spread rules of those that they leave behind.
    private void DropRuleBreakers()
    {
        while (!Packing.RulesHold())
        {
            foreach (var service in problem.Services.Where(service => service.HasRules && Packing.IsChosen(service)))
            {
                if (service.Items.Any(item => item.Rules.Any(role => role.IsJudged && !Packing.TallyOf(role.Rule).Holds())))
                {
                    Packing.Drop(service);
                }
            }
        }
    }
}
