using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Patterns;

/// <summary>Gives each host one of the master's patterns, and the chosen services' instances the slots in them.</summary>
internal sealed class PatternRounding
{
    private readonly PatternRelaxation relaxation;
    private readonly Packing packing;
    private readonly PriorityQueue<(int Host, int Slots), int>[] slots;
    private readonly int[] shortfall;

    private PatternRounding(PatternRelaxation relaxation, Packing packing)
    {
        (this.relaxation, this.packing) = (relaxation, packing);
        slots = [.. relaxation.Space.Kinds.Select(_ => new PriorityQueue<(int, int), int>())];
        shortfall = new int[slots.Length];
    }

    /// <param name="packing">In the state from which the relaxation was made.</param>
    /// <returns>The instances of chosen services that found no slot.</returns>
    public static List<int> Apply(PatternRelaxation relaxation, Packing packing)
    {
        var rounding = new PatternRounding(relaxation, packing);
        var items = new List<CompiledItem>();
        foreach (var service in relaxation.RoundedChoice())
        {
            if (packing.CanChoose(service))
            {
                packing.Choose(service);
                items.AddRange(service.Items);
            }
        }

        items.ForEach(item => rounding.shortfall[rounding.SlotKindOf(item)] += item.Count);
        rounding.GiveOutPatterns();

        // Those that need the most distinct hosts choose first, and the cheapest services are the ones left short.
        var homeless = new List<int>();
        foreach (
            var item in items
                .OrderByDescending(item => item.Count / (double)Math.Min(item.Count, item.MaxPerHost))
                .ThenByDescending(item => item.Service.Ceiling)
        )
        {
            rounding.Seat(item, homeless);
        }

        return homeless;
    }

    private int SlotKindOf(CompiledItem item) => relaxation.Space.SlotKindOf[item.Kind.Index];

    private void GiveOutPatterns()
    {
        var undecided = new List<(HostClass Class, int Host)>();
        foreach (var hosts in relaxation.Space.Classes)
        {
            var next = 0;
            foreach (var (pattern, amount) in relaxation.PatternsOf(hosts))
            {
                for (var left = amount; left > RelaxationTuning.WholePatternAmount && next < hosts.Hosts.Length; left--)
                {
                    Give(pattern, hosts.Hosts[next]);
                    next++;
                }
            }

            undecided.AddRange(hosts.Hosts[next..].Select(host => (hosts, host)));
        }

        var prices = relaxation.SlotPrices.ToArray();
        var least = (RelaxationTuning.LeastSlotPriceOfAverage * prices.DefaultIfEmpty().Average()) + 1e-300;
        foreach (var (hosts, host) in undecided)
        {
            var patterns = relaxation.PatternsOf(hosts).Select(used => used.Pattern);
            var mostNeeded = patterns.MaxBy(pattern =>
                pattern.Sum(slot => (prices[slot.SlotKind] + least) * Math.Clamp(shortfall[slot.SlotKind], 0, slot.Slots))
            );
            Give(mostNeeded ?? [], host);
        }
    }

    private void Give((int SlotKind, int Slots)[] pattern, int host)
    {
        foreach (var (kind, count) in pattern)
        {
            slots[kind].Enqueue((host, count), -count);
            shortfall[kind] -= count;
        }
    }

    // The host with the most slots goes first, so that the slots left for later items lie on many different hosts.
    private void Seat(CompiledItem item, List<int> homeless)
    {
        var queue = slots[SlotKindOf(item)];
        var refused = new List<(int Host, int Slots)>();
        var instance = item.First;
        while (instance < item.First + item.Count && queue.Count > 0)
        {
            var slot = queue.Dequeue();
            packing.Room.Effort += WorkCosts.SeatInstance;
            if (!packing.CanPut(item, slot.Host))
            {
                refused.Add(slot);
                continue;
            }

            packing.Move(instance, slot.Host);
            instance++;
            if (slot.Slots > 1)
            {
                queue.Enqueue((slot.Host, slot.Slots - 1), 1 - slot.Slots);
            }
        }

        refused.ForEach(slot => queue.Enqueue(slot, -slot.Slots));
        homeless.AddRange(Enumerable.Range(instance, item.First + item.Count - instance));
    }
}
