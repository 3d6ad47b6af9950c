using Espp.Solver.Compilation;

namespace Espp.Solver.Packings;

/// <summary>Checks and scores a placement from scratch, trusting nothing that a search kept up to date.</summary>
internal static class Feasibility
{
    /// <summary>Returns the placement with its score recomputed, or null and the first constraint that it breaks.</summary>
    public static FrozenPacking? Check(CompiledProblem problem, int[] hostOf, bool[] chosen, out string? violation)
    {
        var packing = new Packing(problem);
        foreach (var service in problem.Services.Where(service => chosen[service.Index]))
        {
            var fault = Add(packing, service, hostOf);
            if (fault is not null)
            {
                violation = $"{service.Source.Name} {fault}";
                return null;
            }
        }

        violation = Array.TrueForAll(problem.Rules, packing.Rules.Holds) ? null : "a rule is broken";
        return violation is null ? packing.Freeze() : null;
    }

    private static string? Add(Packing packing, CompiledService service, int[] hostOf)
    {
        if (!packing.CanChoose(service))
        {
            return "exceeds a quota, or is placed beside another bid of its group";
        }

        packing.Choose(service);
        foreach (var item in service.Items)
        {
            var kept = 0;
            for (var instance = item.First; instance < item.First + item.Count; instance++)
            {
                var host = hostOf[instance];
                if (host == Packing.Nowhere)
                {
                    return "is not whole";
                }

                var stays = packing.WouldStay(item, host);
                kept += stays ? 1 : 0;
                var fault =
                    !stays && !item.Kind.Hosts.Contains(host) ? "is on a host that does not allow it"
                    : !packing.Room.Fits(item.Shape, host) ? "overbooks a host"
                    : packing.IsCrowded(service, host) || (item.MaxPerHost < item.Count && packing.CountOn(host, item) >= item.MaxPerHost)
                        ? "exceeds a limit per host"
                    : service.Collocation?.DomainOf is { } domainOf && domainOf[host] != domainOf[hostOf[service.Items[0].First]]
                        ? "is not collocated"
                    : null;
                if (fault is not null)
                {
                    return fault;
                }

                packing.Move(instance, host);
            }

            if (item.Pinned && kept < item.Stayers)
            {
                return "is pinned but moved";
            }
        }

        packing.Commit();
        return null;
    }
}
