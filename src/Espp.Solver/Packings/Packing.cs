using System.Runtime.InteropServices;
using Espp.Solver.Compilation;

namespace Espp.Solver.Packings;

/// <summary>
/// A placement under construction, with its score kept up to date and every change undoable.
/// A service is first chosen and then has its instances put on hosts. The caller checks before it puts.
/// </summary>
internal sealed class Packing
{
    public const int Nowhere = -1;

    private readonly int[] positionOf;
    private readonly int[][] residents;
    private readonly int[] residentCount;
    private readonly int[] placedOfService;
    private readonly int[] domainOfService;
    private readonly int[] arrivalsOfItem;
    private readonly long[] quotaLeft;
    private readonly RuleTally[] tallies;
    private readonly HashSet<int> changedRules = [];
    private readonly HashSet<int> changedItems = [];
    private readonly double[] distanceRebates;
    private readonly List<Change> journal = [];
    private int missing;
    private int stayers;
    private int kept;
    private double value;
    private double rebate;

    public Packing(CompiledProblem problem)
    {
        Problem = problem;
        Room = new(problem);
        HostOf = new int[problem.ItemOf.Length];
        Array.Fill(HostOf, Nowhere);
        WasPutHome = new bool[HostOf.Length];
        positionOf = new int[HostOf.Length];
        residents = new int[problem.HostCount][];
        residentCount = new int[problem.HostCount];
        ChosenBid = new CompiledService?[problem.Bidders.Length];
        placedOfService = new int[problem.Services.Length];
        domainOfService = new int[problem.Services.Length];
        arrivalsOfItem = new int[problem.Items.Length];
        distanceRebates = new double[problem.Distances is null ? 0 : problem.Items.Length];
        quotaLeft = [.. problem.QuotaLimits];
        tallies = Array.ConvertAll(problem.Rules, rule => new RuleTally(rule));
        foreach (var bidder in problem.Bidders)
        {
            missing += bidder.Required ? 1 : 0;
            value -= bidder.Penalty;
        }
    }

    public CompiledProblem Problem { get; }

    public Room Room { get; }

    /// <summary>By instance.</summary>
    public int[] HostOf { get; }

    /// <summary>By instance: a quick guess at <see cref="IsStaying"/>, wrong only where a twin has left the same host since.</summary>
    public bool[] WasPutHome { get; }

    /// <summary>By bidder.</summary>
    public CompiledService?[] ChosenBid { get; }

    public ReadOnlySpan<long> QuotaLeft => quotaLeft;

    /// <summary>Meaningful while every chosen service is whole.</summary>
    public Score Score
    {
        get
        {
            if (changedItems.Count > 0)
            {
                PriceDistances();
            }

            return new(missing, value + rebate, stayers - kept, kept);
        }
    }

    public static Packing From(CompiledProblem problem, Snapshot snapshot)
    {
        var packing = new Packing(problem);
        packing.Restore(snapshot);
        return packing;
    }

    public ReadOnlySpan<int> Residents(int host) => residents[host].AsSpan(0, residentCount[host]);

    public bool IsChosen(CompiledService service) => ChosenBid[service.Bidder.Index] == service;

    public RuleTally TallyOf(CompiledRule rule) => tallies[rule.Index];

    /// <summary>What putting an instance on the host costs in opening it.</summary>
    public double OpeningCost(int host) => residentCount[host] == 0 ? Problem.OpeningCosts[host] : 0;

    /// <summary>How many of a range of instances are on the host.</summary>
    public int CountOn(int host, int first, int count)
    {
        var found = 0;
        if (count <= residentCount[host])
        {
            foreach (var other in HostOf.AsSpan(first, count))
            {
                found += other == host ? 1 : 0;
            }
        }
        else
        {
            foreach (var instance in Residents(host))
            {
                found += (uint)(instance - first) < (uint)count ? 1 : 0;
            }
        }

        return found;
    }

    /// <summary>Whether one more instance on the host would be one that runs there already.</summary>
    public bool WouldStay(CompiledItem item, int host) => item.RunningOn(host) is > 0 and var running && CountOn(host, item.First, item.Count) < running;

    /// <summary>Whether taking an instance off the host would be a move.</summary>
    public bool IsStaying(CompiledItem item, int host) => item.RunningOn(host) is > 0 and var running && CountOn(host, item.First, item.Count) <= running;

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

    /// <summary>Checks everything but capacity.</summary>
    public bool Admits(CompiledItem item, int host) => !IsCrowded(item.Service, host) && AdmitsIfUncrowded(item, host);

    public bool IsCrowded(CompiledService service, int host) =>
        service.MaxPerHost != CompiledService.NoLimit && CountOn(host, service.First, service.Count) >= service.MaxPerHost;

    /// <summary>Checks everything but capacity and the service's limit per host.</summary>
    public bool AdmitsIfUncrowded(CompiledItem item, int host)
    {
        var service = item.Service;
        var isArrival = !WouldStay(item, host);
        if ((isArrival && (!item.Kind.Hosts.Contains(host) || (item.Pinned && arrivalsOfItem[item.Index] >= item.Count - item.Stayers)))
            || (item.MaxPerHost != CompiledService.NoLimit && CountOn(host, item.First, item.Count) >= item.MaxPerHost)
            || (service.Collocation is { } collocation && placedOfService[service.Index] > 0 && collocation.DomainOf[host] != domainOfService[service.Index]))
        {
            return false;
        }

        foreach (var role in item.Rules)
        {
            Room.Effort += 30;
            if (!tallies[role.Rule.Index].Admits(role, host, isArrival))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Judges the rules whose instances changed since they last held.</summary>
    public bool RulesHold()
    {
        foreach (var rule in changedRules)
        {
            if (!tallies[rule].Holds())
            {
                return false;
            }
        }

        changedRules.Clear();
        return true;
    }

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
            var (subject, detail) = journal[index];
            if (subject < 0)
            {
                Account(Problem.Services[~subject], -detail);
            }
            else
            {
                Relocate(subject, detail);
            }
        }

        CollectionsMarshal.SetCount(journal, checkpoint.Changes);
        value = checkpoint.Value;
    }

    /// <summary>Forgets how to undo the changes so far.</summary>
    public void Commit() => journal.Clear();

    public Snapshot Snapshot()
    {
        Room.Effort += HostOf.Length + (2 * Problem.Services.Length);
        return new([.. HostOf], Array.ConvertAll(Problem.Services, IsChosen), Score);
    }

    public void Restore(Snapshot snapshot)
    {
        foreach (var service in Problem.Services)
        {
            if (IsChosen(service) && !snapshot.Chosen[service.Index])
            {
                Account(service, -1);
            }
        }

        for (var instance = 0; instance < HostOf.Length; instance++)
        {
            if (HostOf[instance] != snapshot.HostOf[instance])
            {
                Relocate(instance, snapshot.HostOf[instance]);
            }
        }

        foreach (var service in Problem.Services)
        {
            if (!IsChosen(service) && snapshot.Chosen[service.Index])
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
        if (HostOf[instance] is not Nowhere and var from)
        {
            var last = residents[from][--residentCount[from]];
            residents[from][positionOf[last] = positionOf[instance]] = last;
            HostOf[instance] = Nowhere;
            Account(item, from, -1);
        }

        if (host != Nowhere)
        {
            WasPutHome[instance] = Account(item, host, 1);
            if (residentCount[host] == (residents[host]?.Length ?? 0))
            {
                Array.Resize(ref residents[host], Math.Max(8, 2 * residentCount[host]));
            }

            residents[host][positionOf[instance] = residentCount[host]++] = instance;
            HostOf[instance] = host;
        }
    }

    /// <summary>Called while the instance in question is not among the host's residents. Returns whether it runs there already.</summary>
    private bool Account(CompiledItem item, int host, int sign)
    {
        var stays = WouldStay(item, host);
        Room.Add(item.Shape, host, sign);
        Room.Effort += 40;
        value += sign * (item.ValueOn(host) + (stays ? item.MoveCost : 0) - OpeningCost(host));
        kept += stays ? sign : 0;
        arrivalsOfItem[item.Index] += stays ? 0 : sign;
        placedOfService[item.Service.Index] += sign;
        if (sign > 0 && item.Service.Collocation is { } collocation)
        {
            domainOfService[item.Service.Index] = collocation.DomainOf[host];
        }

        foreach (var role in item.Rules)
        {
            tallies[role.Rule.Index].Add(role, host, !stays, sign);
            changedRules.Add(role.Rule.Index);
        }

        if (item.MoveCost > 0 && Problem.Distances is not null)
        {
            changedItems.Add(item.Index);
        }

        return stays;
    }

    // The running value charges each move in full. Its distance depends on the item's other moves, so it is settled here.
    private void PriceDistances()
    {
        foreach (var index in changedItems)
        {
            var item = Problem.Items[index];
            var moves = IsChosen(item.Service) ? item.Stayers - (item.Count - arrivalsOfItem[index]) : 0;
            var itemRebate = moves <= 0 ? 0 : item.MoveCost * (moves - Problem.Distances!.OfMoves(item, HostOf.AsSpan(item.First, item.Count)));
            Room.Effort += moves <= 0 ? 0 : 1000 + (50L * item.Count);
            rebate += itemRebate - distanceRebates[index];
            distanceRebates[index] = itemRebate;
        }

        changedItems.Clear();
    }

    public readonly record struct Checkpoint(int Changes, double Value);

    /// <summary>An instance and the host that it left, or the complement of a service's index and whether it was chosen (1) or dropped (-1).</summary>
    private readonly record struct Change(int Subject, int Detail);
}
