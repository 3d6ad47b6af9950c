using Espp.Solver.Compilation;
using Espp.Solver.Packings;

namespace Espp.Solver.Overloads;

/// <summary>A packing whose hosts may hold more than their capacity for a while. Every other constraint still holds.</summary>
internal sealed class OverloadedPacking(Packing packing, ScaledTerms terms, double[] resourceWeights)
{
    private readonly bool[] isListed = new bool[packing.Problem.HostCount];
    private readonly List<int> listed = [];

    public Packing Packing => packing;

    public ScaledTerms Terms => terms;

    public OverloadPenalty Penalty { get; } = new(packing, terms, resourceWeights);

    /// <summary>Must follow changes that were made to the packing directly.</summary>
    public void Refresh()
    {
        for (var host = 0; host < isListed.Length; host++)
        {
            Note(host);
        }
    }

    public void Move(int instance, int host)
    {
        var from = packing.HostOf[instance];
        packing.Move(instance, host);
        Note(from);
        Note(host);
    }

    public void Drop(CompiledService service)
    {
        for (var instance = service.First; instance < service.First + service.Count; instance++)
        {
            Move(instance, Packing.Nowhere);
        }

        packing.Drop(service);
    }

    /// <summary>Must follow a change to the host that was made to the packing directly.</summary>
    public void Note(int host)
    {
        if (host != Packing.Nowhere)
        {
            Penalty.Update(host);
            ListIfOverloaded(host);
        }
    }

    /// <summary>Lists the overloaded hosts anew.</summary>
    public void CollectOverloaded(List<int> hosts)
    {
        hosts.Clear();
        foreach (var host in listed)
        {
            isListed[host] = packing.Room.IsOverloaded(host);
            if (isListed[host])
            {
                hosts.Add(host);
            }
        }

        listed.Clear();
        listed.AddRange(hosts);
    }

    /// <summary>Whether the host is open to new instances, and would have room for this one if it were alone.</summary>
    public bool CouldHold(CompiledItem item, int host)
    {
        var size = item.Shape.On(host);
        foreach (var resource in item.Shape.Resources)
        {
            if (size[resource] > packing.Problem.Capacity[resource][host])
            {
                return false;
            }
        }

        return !packing.Room.IsWithheld(host);
    }

    private void ListIfOverloaded(int host)
    {
        if (!isListed[host] && packing.Room.IsOverloaded(host))
        {
            isListed[host] = true;
            listed.Add(host);
        }
    }
}
