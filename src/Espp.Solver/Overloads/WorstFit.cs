using System.Runtime.CompilerServices;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Overloads;

/// <summary>
/// Places services on the roomiest hosts, the most constrained first, and overloads a host where none has room.
/// Hosts then fill evenly, so no resource of one runs out early, and the last instances still have a choice.
/// </summary>
internal sealed class WorstFit(OverloadedPacking overloaded, Random random)
{
    private readonly Packing packing = overloaded.Packing;
    private readonly OverloadPenalty penalty = overloaded.Penalty;

    private float caution;
    private int sampleSize;

    public HostPrices? Prices { get; set; }

    /// <summary>Chooses and places the services. One that no host admits is left out, and so is the rest if the budget is spent.</summary>
    /// <param name="caution">How much an overload counts. Where prices already say what room is worth, it need only break ties.</param>
    public void Place(IEnumerable<CompiledService> services, float caution, WorkBudget budget)
    {
        this.caution = caution;
        var items = new List<(CompiledItem Item, double Urgency)>();
        foreach (var service in services)
        {
            if (packing.CanChoose(service))
            {
                packing.Choose(service);
                items.AddRange(Ranked(service));
            }
        }

        var instances = 1 + items.Sum(entry => entry.Item.Count);
        sampleSize = Math.Max(
            OverloadTuning.LeastHostsForPlacing,
            Math.Min(OverloadTuning.MostHostsForPlacing, OverloadTuning.HostsForAllPlacing / instances)
        );
        foreach (var (item, _) in items.OrderByDescending(entry => entry.Urgency))
        {
            packing.Room.Charge(budget);
            if (!packing.IsChosen(item.Service))
            {
                continue;
            }

            var isPlaced = !budget.IsSpent && TryPlace(item);
            if (!isPlaced)
            {
                overloaded.Drop(item.Service);
            }
        }
    }

    /// <summary>The items of a service with rules or a domain rank alike, so that they stay together and in their order.</summary>
    private IEnumerable<(CompiledItem, double)> Ranked(CompiledService service)
    {
        var isJoint = service.HasRules || service.Collocation is not null;
        var joint = isJoint ? service.Items.Max(item => (double?)Urgency(item)) : null;
        return service.Items.Select(item => (item, joint ?? Urgency(item)));
    }

    private double Urgency(CompiledItem item)
    {
        var size = packing.Problem.ShareOf(item.Shape) * (item.Service.Collocation is null ? 1 : item.Service.Count);
        var scarcityOfHosts = Math.Sqrt(packing.Problem.HostCount / (1.0 + item.Kind.Hosts.Count));
        packing.Room.Effort += WorkCosts.RankItem;
        return size * scarcityOfHosts * (1 + (OverloadTuning.UrgencyOfRule * item.Rules.Roles.Length));
    }

    private bool TryPlace(CompiledItem item)
    {
        for (var offset = 0; offset < item.Count; offset++)
        {
            var home = offset < item.Running.Length ? item.Running[offset] : Packing.Nowhere;
            var host = home >= 0 && packing.CanStay(item, home) ? home : Choose(item, DomainFor(item));
            if (host == Packing.Nowhere)
            {
                return false;
            }

            overloaded.Move(item.First + offset, host);
        }

        return item != item.Service.Items[^1] || packing.RulesHold();
    }

    /// <returns>Null if the item may use any host.</returns>
    private int[]? DomainFor(CompiledItem item)
    {
        if (item.Service.Collocation is not { } topology)
        {
            return null;
        }

        var firstHost = packing.HostOf[item.Service.Items[0].First];
        return firstHost == Packing.Nowhere ? RoomiestDomain(item, topology) : topology.HostsBeside(firstHost);
    }

    private int[] RoomiestDomain(CompiledItem item, Topology topology)
    {
        var (best, bestScore) = (Array.Empty<int>(), double.NegativeInfinity);
        var needed = (item.Count + (long)item.MaxPerHost - 1) / item.MaxPerHost;
        var domains = topology.HostsByDomain;
        var (first, seen) = (random.Next(domains.Length), 0);
        for (var index = 0; index < domains.Length && (seen < OverloadTuning.HostsForDomain || best.Length == 0); index++)
        {
            var domain = domains[(first + index) % domains.Length];
            var (takers, slots, room) = (0, 0L, 0.0);
            foreach (var host in domain)
            {
                if (item.Kind.Hosts.Contains(host) && overloaded.CouldHold(item, host))
                {
                    takers++;
                    slots += Math.Max(0, packing.Room.Slots(item.Shape, host, Math.Min(item.Count, item.MaxPerHost)));
                    room += packing.Room.Share[host];
                }
            }

            // Free room is under 1 for each resource, so every missing slot counts for more.
            var score = room - (Math.Max(0, item.Count - slots) * (double)packing.Problem.Resources.Length);
            if (takers >= needed && score > bestScore)
            {
                (best, bestScore) = (domain, score);
            }

            seen += domain.Length;
        }

        packing.Room.Effort += WorkCosts.CountSlotsPerHost * seen;
        return best;
    }

    private int Choose(CompiledItem item, int[]? domain)
    {
        var best = new Candidate(Packing.Nowhere, double.PositiveInfinity, float.NegativeInfinity);
        var seen = 0;
        if (domain is not null)
        {
            foreach (var host in domain)
            {
                Consider(item, host, ref best);
            }

            seen = domain.Length;
        }
        else
        {
            foreach (var host in item.Kind.Hosts.From(random.Next(packing.Problem.HostCount)))
            {
                Consider(item, host, ref best);
                seen++;
                if (seen >= sampleSize && best.Host != Packing.Nowhere)
                {
                    break;
                }
            }
        }

        packing.Room.Effort += WorkCosts.Choose + (3L * seen * penalty.Effort);
        return best.Host;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Consider(CompiledItem item, int host, ref Candidate best)
    {
        var size = overloaded.Terms.On(host)[item.First].Size;
        var after = penalty.After(host, size, ScaledTerms.NoSize);
        double cost = after > 0 ? caution * (after - penalty.Of(host)) : 0;
        if (item.DependsOnHost)
        {
            cost += ((Prices?.Cost(item.Shape, host) ?? 0) - item.ValueOn(host)) / penalty.ValueOfUnit;
        }

        if (cost > best.Cost + OverloadTuning.LeastGain)
        {
            return;
        }

        var roominess = penalty.Roominess(host, size);
        if (cost > best.Cost - OverloadTuning.LeastGain && roominess <= best.Roominess)
        {
            return;
        }

        packing.Room.Effort += WorkCosts.CheckHost;
        if (overloaded.CouldHold(item, host) && packing.Admits(item, host))
        {
            best = new(host, cost, roominess);
        }
    }

    private readonly record struct Candidate(int Host, double Cost, float Roominess);
}
