using System.Diagnostics.CodeAnalysis;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Construction;
using Espp.Solver.Matching;
using Espp.Solver.Overloads;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Search;

/// <summary>Ruin and recreate with ejection chains, under simulated annealing. Each thread has one.</summary>
internal sealed class LocalSearch
{
    private readonly CompiledProblem problem;
    private readonly Random random;
    private readonly HostChooser chooser;
    private readonly Inserter inserter;
    private readonly double typicalWorth;
    private readonly NeighbourhoodScheduler scheduler;

    private readonly OverloadNeighbourhoods? overloads;
    private readonly Func<WorkBudget, bool>[] repertoire;
    private double leastGain;
    private DualGuide guide;
    private EjectionChain chain;
    private ExchangePicker picker;
    private Neighbourhoods neighbourhoods;

    /// <param name="terms">Without them, no host is ever overloaded.</param>
    public LocalSearch(FrozenPacking start, CompiledProblem problem, DualGuide guide, ScaledTerms? terms, int seed)
    {
        (this.problem, random) = (problem, new(seed));
        Packing = new(problem);
        Best = start;
        Packing.Restore(start);
        chooser = new(Packing) { Sampling = random };
        inserter = new(Packing, chooser);
        overloads = terms is null ? null : new(Packing, terms, guide.ResourceWeights, random);
        SteerBy(guide);
        repertoire = [.. Repertoire()];
        scheduler = new(repertoire.Length);
        typicalWorth = problem
            .Services.Select(service => Math.Abs(service.Ceiling))
            .Order()
            .ElementAtOrDefault(problem.Services.Length / 2);
    }

    public Packing Packing { get; }

    public FrozenPacking Best { get; private set; }

    public void Follow(DualGuide better, HostPrices? prices)
    {
        chooser.Prices = prices;
        overloads?.Follow(prices);
        if (better != guide)
        {
            SteerBy(better);
        }
    }

    /// <summary>Goes on from this placement if it beats the best known here.</summary>
    public void Adopt(FrozenPacking placement)
    {
        if (placement.Score.Beats(Best.Score, problem.Tolerance))
        {
            Best = placement;
            Packing.Restore(placement);
            picker.Invalidate();
        }
    }

    /// <summary>Builds a whole new placement, and goes on from it if it is close to the best.</summary>
    /// <param name="plan">Chooses services in the packing, places some instances, and returns the rest.</param>
    public void Build(FrozenPacking start, Func<Packing, List<int>> plan, WorkBudget budget)
    {
        Packing.Restore(start);

        // A build does not weigh each move against its cost, so it moves nothing that runs. The search later makes the moves that pay.
        chain.Clear(movesRunning: false);
        var homeless = plan(Packing);
        Openings.WithholdUnprofitable(Packing, chooser.Prices, toPlace: homeless);
        chain.Homeless.AddRange(homeless.OrderBy(instance => guide.KindWeights[problem.ItemOf[instance].Kind.Index]));
        var isWhole = neighbourhoods.EvictUntilWhole(null, SearchTuning.BuildPatience, budget.Part(BudgetShares.PatientBuild));
        if (!isWhole)
        {
            neighbourhoods.EvictUntilWhole(null, patience: 0, budget);
        }

        // What the budget did not reach is left out, since the rest may well beat the best so far.
        chain.DropHomeless();
        Packing.Room.ReleaseAll();
        DropRuleBreakers();
        Greedy.KeepRunning(Packing, guide.ByYield.Where(service => service.Ceiling > 0));
        Greedy.Fill(Packing, chooser, [.. guide.ByYield.Where(service => service.Keepable < service.Count || service.Count == 0)], budget);
        Record();
        if (
            Best.Score.Missing < Packing.Score.Missing
            || Best.Score.Value - Packing.Score.Value > SearchTuning.MostLossOfBuild * Math.Abs(Best.Score.Value)
        )
        {
            Packing.Restore(Best);
        }

        picker.Invalidate();
    }

    /// <summary>Builds a placement of these services that fills the hosts evenly.</summary>
    public void BuildEvenly(FrozenPacking start, CompiledService[] services, WorkBudget budget)
    {
        if (overloads is not null)
        {
            Build(start, Plan, budget);
        }

        List<int> Plan(Packing packing)
        {
            Greedy.KeepRunning(packing, services);
            var waiting = Array.FindAll(services, service => !packing.IsChosen(service));
            Openings.WithholdUnprofitable(
                packing,
                chooser.Prices,
                waiting.SelectMany(service => Enumerable.Range(service.First, service.Count))
            );
            return overloads.Plan(waiting, guide, budget);
        }
    }

    /// <summary>Forces each waiting service in, the best yield first, and keeps those that gain more than their victims lose.</summary>
    public void Displace(WorkBudget budget)
    {
        picker.Refresh();
        var failures = 0;
        foreach (var service in picker.Waiting)
        {
            if (failures >= SearchTuning.MostDisplaceFailuresInARow)
            {
                break;
            }

            Packing.Room.Charge(budget);
            if (budget.IsSpent)
            {
                break;
            }

            if (picker.IsWanted(service))
            {
                var gain = Try(part => neighbourhoods.Force(service, patience: 0, part), neighbourhoods.KeepDropped, budget);
                failures = gain > 0 ? 0 : failures + 1;
            }
        }

        picker.Invalidate();
    }

    /// <param name="temperature">From 1 at the start of the solve to 0 at its end.</param>
    /// <param name="slice">A part of the budget. No change starts after it, but a long one may finish.</param>
    public void Run(double goal, double temperature, WorkBudget slice, WorkBudget budget)
    {
        if (problem.HasOpeningCosts && random.Next(SearchTuning.OpensAnyHostOneIn) > 0)
        {
            Openings.WithholdUnprofitable(Packing, chooser.Prices, toPlace: []);
        }

        Packing.Room.Charge(slice);
        while (!slice.IsSpent && (Best.Score.Missing > 0 || Best.Score.Value < goal))
        {
            var (next, part) = (scheduler.Next, budget.Separate(BudgetShares.OneChange * budget.Left));
            leastGain = SearchTuning.InitialTemperature * temperature * typicalWorth * Math.Log(1 - random.NextDouble());
            picker.Refresh();
            var gain = Try(repertoire[next], neighbourhoods.Refill, part);
            Packing.Room.Charge(part);
            slice.Spend(part.Work);
            scheduler.Report(next, gain, part.Work);
            Packing.Room.Charge(slice);
        }

        Packing.Room.ReleaseAll();
    }

    private IEnumerable<Func<WorkBudget, bool>> Repertoire()
    {
        yield return budget => neighbourhoods.Force(picker.DrawToAdd(), patience: 0, budget);
        yield return budget => neighbourhoods.Force(picker.DrawToAdd(), SearchTuning.ShortForcePatience, budget);
        yield return budget => neighbourhoods.Force(picker.DrawToAdd(), SearchTuning.LongForcePatience, budget);
        yield return budget => neighbourhoods.Exchange(leastGain, SearchTuning.ShortExchangePatience, budget);
        yield return budget => neighbourhoods.Exchange(leastGain, SearchTuning.LongExchangePatience, budget);
        yield return _ => neighbourhoods.Ruin();
        yield return budget => neighbourhoods.Vacate(budget);
        if (problem.HasOpeningCosts)
        {
            yield return budget => neighbourhoods.Close(budget);
        }

        if (overloads is not null)
        {
            yield return budget => overloads.Exchange(picker, leastGain, OverloadTuning.ShortPatience, budget);
            yield return budget => overloads.Exchange(picker, leastGain, OverloadTuning.LongPatience, budget);
        }

        if (overloads is not null && problem.HasValuesByHost)
        {
            yield return overloads.Oscillate;
        }
    }

    [MemberNotNull(nameof(guide), nameof(chain), nameof(picker), nameof(neighbourhoods))]
    private void SteerBy(DualGuide next)
    {
        guide = next;
        chain = new(Packing, chooser, guide, random);
        picker = new(Packing, guide, random);
        neighbourhoods = new(Packing, chain, picker, inserter, random);
    }

    /// <param name="change">Tells whether all chosen services are whole after it.</param>
    /// <param name="refill">Uses the room that the change left, and tells whether the rules hold.</param>
    /// <returns>The value gained; 0 if the change was undone.</returns>
    private double Try(Func<WorkBudget, bool> change, Func<bool> refill, WorkBudget budget)
    {
        var (checkpoint, before) = (Packing.Mark(), Packing.Score);
        var keepsRunning = random.Next(SearchTuning.KeepsRunningOneIn) == 0;
        chain.Clear(movesRunning: !keepsRunning);
        var isFeasible = change(budget);
        if (isFeasible)
        {
            isFeasible = refill();
        }

        if (isFeasible && Accepts(before, Packing.Score))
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
            Best = Packing.Freeze();
        }
    }

    // Ejecting an instance can break the near or spread rule of another that relied on it, and the chain does not check that.
    private void DropRuleBreakers()
    {
        while (!Packing.RulesHold())
        {
            foreach (var service in problem.Services.Where(service => service.HasRules && Packing.IsChosen(service)))
            {
                if (service.Items.Any(item => item.Rules.Roles.Any(IsBroken)))
                {
                    Packing.Drop(service);
                }
            }
        }

        bool IsBroken(RuleRole role) => role is { IsJudged: true, Rule.Source: not ApartRule } && !Packing.Rules.Holds(role.Rule);
    }
}
