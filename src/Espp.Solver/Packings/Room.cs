using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Tuning;

namespace Espp.Solver.Packings;

/// <summary>The free capacity of every host.</summary>
internal sealed class Room
{
    private const int Remembered = 64;

    private readonly CompiledProblem problem;
    private readonly HostSet scratch;

    // A kind that fitted nowhere can only fit where room has been freed since, so the last such hosts are kept in a ring.
    private readonly int[] relieved = new int[Remembered];
    private readonly long[] fullAt;
    private readonly int[] witness;
    private readonly HostSet withheld;
    private long reliefs = Remembered + 1;

    public Room(CompiledProblem problem)
    {
        this.problem = problem;
        Free = Array.ConvertAll(problem.Capacity, capacity => capacity.AsSpan().ToArray());
        scratch = new(problem.HostCount);
        withheld = new(problem.HostCount);
        Share = new double[64 * scratch.Words.Length];
        Total = new double[Free.Length];
        for (var resource = 0; resource < Free.Length; resource++)
        {
            for (var host = 0; host < problem.HostCount; host++)
            {
                Share[host] += Free[resource][host] * problem.ShareOfUnit[resource];
                Total[resource] += Free[resource][host];
            }
        }

        fullAt = new long[problem.Kinds.Length];
        witness = new int[problem.Kinds.Length];
    }

    /// <summary>By resource, then host.</summary>
    public long[][] Free { get; }

    /// <summary>By host: its free room as a part of the whole cluster, summed over resources.</summary>
    public double[] Share { get; }

    /// <summary>By resource, over all hosts.</summary>
    public double[] Total { get; }

    /// <summary>Estimated nanoseconds of work done on the packing and not yet charged.</summary>
    public long Effort { get; set; }

    public void Charge(WorkBudget budget)
    {
        budget.Spend(Effort + WorkCosts.Charge);
        Effort = 0;
    }

    public void Add(Shape shape, int host, int instances)
    {
        var size = shape.On(host);
        foreach (var resource in shape.Resources)
        {
            var amount = size[resource] * instances;
            Free[resource][host] -= amount;
            Total[resource] -= amount;
            Share[host] -= amount * problem.ShareOfUnit[resource];
        }

        if (instances < 0)
        {
            NoteRelief(host);
        }
    }

    /// <summary>Takes an empty host's capacity away until it is released, so that nothing opens it.</summary>
    public void Withhold(int host)
    {
        if (!withheld.Contains(host))
        {
            withheld.Add(host);
            AddCapacity(host, -1);
        }
    }

    public void Release(int host)
    {
        withheld.Remove(host);
        AddCapacity(host, 1);
        NoteRelief(host);
    }

    public void ReleaseAll()
    {
        foreach (var host in withheld)
        {
            Release(host);
        }
    }

    public bool IsWithheld(int host) => withheld.Contains(host);

    public bool IsOverloaded(int host)
    {
        foreach (var free in Free)
        {
            if (free[host] < 0)
            {
                return true;
            }
        }

        return false;
    }

    public bool Fits(Shape shape, int host)
    {
        var size = shape.On(host);
        foreach (var resource in shape.Resources)
        {
            if (size[resource] > Free[resource][host])
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>How many instances fit on the host, up to a limit.</summary>
    public int Slots(Shape shape, int host, int most)
    {
        var size = shape.On(host);
        foreach (var resource in shape.Resources)
        {
            if (size[resource] > 0)
            {
                most = (int)Math.Min(most, Free[resource][host] / size[resource]);
            }
        }

        return most;
    }

    public bool FitsSomewhere(Kind kind)
    {
        var since = fullAt[kind.Index];
        if (since == reliefs || problem.HostCount == 0)
        {
            return false;
        }

        if (reliefs - since > Remembered)
        {
            return Takes(witness[kind.Index]) || Scan(kind, scratch);
        }

        for (; since < reliefs; since++)
        {
            Effort += WorkCosts.RecheckFreedHost;
            if (Takes(relieved[since % Remembered]))
            {
                break;
            }
        }

        fullAt[kind.Index] = since;
        return since < reliefs;

        bool Takes(int host) => kind.Hosts.Contains(host) && Fits(kind.Shape, host);
    }

    /// <summary>As the other overload, among these hosts alone; null is all.</summary>
    public void Scan(Kind kind, HostSet result, int[]? among)
    {
        if (among is null)
        {
            Scan(kind, result);
            return;
        }

        Array.Clear(result.Words);
        Effort += result.Words.Length + (WorkCosts.ScanPerListedHost * among.Length);
        foreach (var host in among)
        {
            if (kind.Hosts.Contains(host) && Fits(kind.Shape, host))
            {
                result.Add(host);
            }
        }
    }

    /// <summary>Finds the hosts that allow the kind and have room for one instance. Returns whether there is any.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Scan(Kind kind, HostSet result)
    {
        var shape = kind.Shape;
        var words = result.Words;
        kind.Hosts.Words.CopyTo(words, 0);
        foreach (var resource in shape.Resources)
        {
            var need = Vector256.Create(shape.Least[resource]);
            for (var word = 0; word < words.Length; word++)
            {
                if (words[word] == 0)
                {
                    continue;
                }

                ref var free = ref Free[resource].AsSpan(word * 64, 64)[0];
                var lacking = 0UL;
                for (var bit = 0; bit < 64; bit += 8)
                {
                    var low = (Vector256.LoadUnsafe(ref free, (nuint)bit) - need).ExtractMostSignificantBits();
                    var high = (Vector256.LoadUnsafe(ref free, (nuint)bit + 4) - need).ExtractMostSignificantBits();
                    lacking |= (ulong)(low | (high << 4)) << bit;
                }

                words[word] &= ~lacking;
            }
        }

        Effort += WorkCosts.Scan + (WorkCosts.ScanPerWord * words.Length * shape.Resources.Length);
        if (!shape.IsUniform)
        {
            foreach (var host in result)
            {
                Effort += WorkCosts.ScanPerSizedHost;
                if (!Fits(shape, host))
                {
                    result.Remove(host);
                }
            }
        }

        foreach (var host in result)
        {
            witness[kind.Index] = host;
            return true;
        }

        fullAt[kind.Index] = reliefs;
        return false;
    }

    private void AddCapacity(int host, int sign)
    {
        for (var resource = 0; resource < Free.Length; resource++)
        {
            var amount = sign * problem.Capacity[resource][host];
            Free[resource][host] += amount;
            Total[resource] += amount;
            Share[host] += amount * problem.ShareOfUnit[resource];
        }

        Effort += WorkCosts.PutOrTake;
    }

    private void NoteRelief(int host)
    {
        relieved[reliefs % Remembered] = host;
        reliefs++;
    }
}
