using System.Runtime.InteropServices;
using Espp.Solver.Compilation;
using Espp.Solver.Tuning;

namespace Espp.Solver.Packings;

/// <summary>
/// A placement under construction, with its score kept up to date and every change undoable.
/// A service is first chosen and then has its instances put on hosts. The caller checks before it puts.
/// </summary>
internal sealed class Packing
{
    public const int Nowhere = -1;

    private readonly Assignment assignment;
    private readonly int[] placedOfService;
    private readonly int[] domainOfService;
    private readonly int[] arrivalsOfItem;
    private readonly int[] keptOfItem;
    private readonly long[] quotaLeft;
    private readonly DistanceRebates? rebates;
    private readonly List<JournalEntry> journal = [];
    private int missing;
    private int stayers;
    private int kept;
    private double value;

    public Packing(CompiledProblem problem)
    {
        Problem = problem;
        Room = new(problem);
        assignment = new(problem.ItemOf.Length, problem.HostCount);
        WasPutHome = new bool[problem.ItemOf.Length];
        ChosenBid = new CompiledService?[problem.Bidders.Length];
        placedOfService = new int[problem.Services.Length];
        domainOfService = new int[problem.Services.Length];
        arrivalsOfItem = new int[problem.Items.Length];
        rebates = problem.Distances is { } distances ? new(this, distances) : null;
        keptOfItem = new int[problem.Items.Length];
        quotaLeft = [.. problem.QuotaLimits];
        Rules = new(problem, Room);
        foreach (var bidder in problem.Bidders)
        {
            missing += bidder.Required ? 1 : 0;
            value -= bidder.Penalty;
        }
    }

    public CompiledProblem Problem { get; }

    public Room Room { get; }

    public RuleCounter Rules { get; }

    /// <summary>By instance.</summary>
    public int[] HostOf => assignment.HostOf;

    /// <summary>By instance: <see cref="IsStaying"/> when it was put. Out of date if another of its item has left the host since.</summary>
    public bool[] WasPutHome { get; }

    /// <summary>By bidder.</summary>
    public CompiledService?[] ChosenBid { get; }

    public ReadOnlySpan<long> QuotaLeft => quotaLeft;

    /// <summary>Meaningful while every chosen service is whole.</summary>
    public Score Score => new(missing, value + (rebates?.Total() ?? 0), stayers - kept, kept);

    public static Packing From(CompiledProblem problem, FrozenPacking frozen)
    {
        var packing = new Packing(problem);
        packing.Restore(frozen);
        return packing;
    }

    public ReadOnlySpan<int> Residents(int host) => assignment.On(host);

    public bool IsChosen(CompiledService service) => ChosenBid[service.Bidder.Index] == service;

    /// <summary>What putting an instance on the host costs in opening it.</summary>
    public double OpeningCost(int host) => Residents(host).IsEmpty ? Problem.OpeningCosts[host] : 0;

    public int CountOn(int host, CompiledItem item) => assignment.CountOn(host, item.First, item.Count);

    /// <summary>How many of a whole item's instances have moved.</summary>
    public int MovesOf(CompiledItem item) => IsChosen(item.Service) ? item.Stayers - keptOfItem[item.Index] : 0;

    /// <summary>Whether the item has left a host where it runs.</summary>
    public bool HasVacancy(CompiledItem item) => item.Homes is not null && keptOfItem[item.Index] < item.Running.Length;

    /// <summary>Whether one more instance on the host would be one that runs there already.</summary>
    public bool WouldStay(CompiledItem item, int host)
    {
        var running = item.RunningOn(host);
        return running > 0 && CountOn(host, item) < running;
    }

    /// <summary>Whether taking an instance off the host would be a move.</summary>
    public bool IsStaying(CompiledItem item, int host)
    {
        var running = item.RunningOn(host);
        return running > 0 && CountOn(host, item) <= running;
    }

    public bool CanChoose(CompiledService service)
    {
        foreach (var (row, amount) in service.QuotaUse)
        {
            if (amount > quotaLeft[row])
            {
                return false;
            }
        }

        return service.IsPlaceable && ChosenBid[service.Bidder.Index] is null;
    }

    public bool CanPut(CompiledItem item, int host) => Room.Fits(item.Shape, host) && Admits(item, host);

    /// <summary>Whether an instance can be put on a host where it runs. The host may be one outside the problem.</summary>
    public bool CanStay(CompiledItem item, int host) => WouldStay(item, host) && CanPut(item, host);

    /// <summary>Checks everything but capacity.</summary>
    public bool Admits(CompiledItem item, int host) => !IsCrowded(item.Service, host) && AdmitsIfUncrowded(item, host);

    public bool IsCrowded(CompiledService service, int host) =>
        service.MaxPerHost != CompiledService.NoLimit && assignment.CountOn(host, service.First, service.Count) >= service.MaxPerHost;

    /// <summary>Checks everything but capacity and the service's limit per host.</summary>
    public bool AdmitsIfUncrowded(CompiledItem item, int host)
    {
        var isArrival = !WouldStay(item, host);
        if (!AdmitsButForRules(item, host, isArrival))
        {
            return false;
        }

        foreach (var role in item.Rules.Roles)
        {
            if (!Rules.Admits(role, host, isArrival))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Checks everything but capacity, the service's limit per host, and the rules.</summary>
    public bool AdmitsButForRules(CompiledItem item, int host, bool isArrival)
    {
        var service = item.Service;
        if (isArrival && !item.Kind.Hosts.Contains(host))
        {
            return false;
        }

        // A pinned item has arrivals only for the instances that it adds.
        if (isArrival && item.Pinned && arrivalsOfItem[item.Index] >= item.Count - item.Stayers)
        {
            return false;
        }

        if (item.MaxPerHost != CompiledService.NoLimit && CountOn(host, item) >= item.MaxPerHost)
        {
            return false;
        }

        return service.Collocation is not { } collocation
            || placedOfService[service.Index] == 0
            || collocation.DomainOf[host] == domainOfService[service.Index];
    }

    /// <summary>Whether the rules hold, given that each instance was admitted when it was put.</summary>
    public bool RulesHold() => Rules.ChangedRulesHold();

    public void Choose(CompiledService service)
    {
        Account(service, 1);
        journal.Add(new(~service.Index, 1));
    }

    /// <summary>Takes all of a chosen service off its hosts.</summary>
    public void Drop(CompiledService service)
    {
        for (var instance = service.First; instance < service.First + service.Count; instance++)
        {
            Move(instance, Nowhere);
        }

        Account(service, -1);
        journal.Add(new(~service.Index, -1));
    }

    /// <summary>Puts an instance on a host, or takes it off with <see cref="Nowhere"/>.</summary>
    public void Move(int instance, int host)
    {
        if (HostOf[instance] != host)
        {
            journal.Add(new(instance, HostOf[instance]));
            Relocate(instance, host);
        }
    }

    public Checkpoint Mark() => new(journal.Count, value);

    public void RollBack(Checkpoint checkpoint)
    {
        for (var index = journal.Count - 1; index >= checkpoint.Changes; index--)
        {
            var (subject, argument) = journal[index];
            if (subject < 0)
            {
                Account(Problem.Services[~subject], -argument);
            }
            else
            {
                Relocate(subject, argument);
            }
        }

        CollectionsMarshal.SetCount(journal, checkpoint.Changes);
        value = checkpoint.Value;
    }

    /// <summary>Forgets how to undo the changes so far.</summary>
    public void Commit() => journal.Clear();

    public FrozenPacking Freeze()
    {
        Room.Effort += HostOf.Length + (WorkCosts.FreezePerService * Problem.Services.Length);
        return new([.. HostOf], Array.ConvertAll(Problem.Services, IsChosen), Score);
    }

    public void Restore(FrozenPacking frozen)
    {
        foreach (var service in Problem.Services)
        {
            if (IsChosen(service) && !frozen.Chosen[service.Index])
            {
                Account(service, -1);
            }
        }

        for (var instance = 0; instance < HostOf.Length; instance++)
        {
            if (HostOf[instance] != frozen.HostOf[instance])
            {
                Relocate(instance, frozen.HostOf[instance]);
            }
        }

        foreach (var service in Problem.Services)
        {
            if (!IsChosen(service) && frozen.Chosen[service.Index])
            {
                Account(service, 1);
            }
        }

        Commit();
    }

    private void Account(CompiledService service, int sign)
    {
        var bidder = service.Bidder;
        ChosenBid[bidder.Index] = sign > 0 ? service : null;
        missing -= bidder.Required ? sign : 0;
        value += sign * bidder.Penalty;
        foreach (var item in service.Items)
        {
            stayers += sign * item.Stayers;
            value -= sign * item.Stayers * item.MoveCost;
        }

        foreach (var (row, amount) in service.QuotaUse)
        {
            quotaLeft[row] -= sign * amount;
        }
    }

    private void Relocate(int instance, int host)
    {
        var item = Problem.ItemOf[instance];
        var from = HostOf[instance];
        if (from != Nowhere)
        {
            assignment.Remove(instance);
            Account(item, from, -1);
        }

        if (host != Nowhere)
        {
            WasPutHome[instance] = Account(item, host, 1);
            assignment.Add(instance, host);
        }
    }

    /// <summary>Called while the instance in question is not among the host's residents. Returns whether it runs there already.</summary>
    private bool Account(CompiledItem item, int host, int sign)
    {
        var stays = WouldStay(item, host);
        Room.Add(item.Shape, host, sign);
        Room.Effort += WorkCosts.PutOrTake;
        value += sign * (item.ValueOn(host) + (stays ? item.MoveCost : 0) - OpeningCost(host));
        kept += stays ? sign : 0;
        keptOfItem[item.Index] += stays ? sign : 0;
        arrivalsOfItem[item.Index] += stays ? 0 : sign;
        placedOfService[item.Service.Index] += sign;
        if (sign > 0 && item.Service.Collocation is { } collocation)
        {
            domainOfService[item.Service.Index] = collocation.DomainOf[host];
        }

        if (item.Rules.Roles.Length > 0)
        {
            Rules.Add(item.Rules, host, !stays, sign);
        }

        rebates?.Note(item);
        return stays;
    }

    public readonly record struct Checkpoint(int Changes, double Value);

    /// <summary>
    /// An instance and the host that it left, or the complement of a service's index and whether it was chosen (1) or dropped (-1).
    /// </summary>
    private readonly record struct JournalEntry(int Subject, int Argument);
}
