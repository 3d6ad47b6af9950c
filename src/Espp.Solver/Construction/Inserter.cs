using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Packings;

namespace Espp.Solver.Construction;

/// <summary>Places whole services in the room that is free, or changes nothing.</summary>
internal sealed class Inserter(Packing packing, HostChooser chooser)
{
    private readonly HostSet candidates = new(packing.Problem.HostCount);
    private ServiceMatcher? matcher;

    /// <summary>Whether an attempt at this service may have failed only because its earlier items took a later one's hosts.</summary>
    private bool wasCrowdedOut;

    /// <summary>Places the service only if every instance stays where it runs.</summary>
    public bool TryKeep(CompiledService service)
    {
        if (service.Keepable != service.Count || !packing.CanChoose(service))
        {
            return false;
        }

        return Attempt(service, staysOnly: true);
    }

    public bool TryInsert(CompiledService service)
    {
        if (!packing.CanChoose(service))
        {
            return false;
        }

        foreach (var item in service.Items)
        {
            if (item.Homes is null && !packing.Room.FitsSomewhere(item.Kind))
            {
                return false;
            }
        }

        if (Attempt(service))
        {
            return true;
        }

        if (TryEachDomain(service))
        {
            return true;
        }

        if (!wasCrowdedOut)
        {
            return false;
        }

        return TryMatching(service);
    }

    /// <param name="hosts">By instance of the service.</param>
    public bool TryInsertAt(CompiledService service, int[] hosts)
    {
        var checkpoint = packing.Mark();
        packing.Choose(service);
        foreach (var item in service.Items)
        {
            for (var instance = item.First; instance < item.First + item.Count; instance++)
            {
                if (!packing.CanPut(item, hosts[instance - service.First]))
                {
                    packing.RollBack(checkpoint);
                    return false;
                }

                packing.Move(instance, hosts[instance - service.First]);
            }
        }

        return KeepIfRulesHold(checkpoint);
    }

    /// <summary>Inserts the service in place of its bidder's current bid, and keeps it only if that improves the score.</summary>
    public bool TryImprove(CompiledService service)
    {
        var (checkpoint, before) = (packing.Mark(), packing.Score);
        if (packing.ChosenBid[service.Bidder.Index] is { } current)
        {
            if (current.Ceiling >= service.Ceiling)
            {
                return false;
            }

            packing.Drop(current);
        }

        var isInserted = TryInsert(service);
        if (isInserted && !before.Beats(packing.Score, packing.Problem.Tolerance))
        {
            return true;
        }

        packing.RollBack(checkpoint);
        return false;
    }

    // The first instance fixes the domain of the rest, and may have picked one without room for them.
    private bool TryEachDomain(CompiledService service)
    {
        var topology = service.Collocation ?? (service.HasRules ? SelfAffinity(service) : null);
        foreach (var domain in topology?.HostsByDomain ?? [])
        {
            if (Attempt(service, domain))
            {
                return true;
            }
        }

        return false;
    }

    private Topology? SelfAffinity(CompiledService service) =>
        service
            .Items.SelectMany(item => item.Rules.Roles)
            .Where(role => role is { IsJudged: true, Rule.Source: NearRule } && packing.Rules.IsUnanchored(role.Rule))
            .Select(role => role.Rule.Topology)
            .FirstOrDefault();

    private bool Attempt(CompiledService service, int[]? domain = null, bool staysOnly = false)
    {
        var checkpoint = packing.Mark();
        packing.Choose(service);
        wasCrowdedOut &= domain is not null;
        foreach (var item in service.Items)
        {
            var isPlaced = Place(item, domain, staysOnly);
            if (!isPlaced)
            {
                wasCrowdedOut |= service.MaxPerHost != CompiledService.NoLimit && item != service.Items[0];
                packing.RollBack(checkpoint);
                return false;
            }
        }

        return KeepIfRulesHold(checkpoint);
    }

    private bool Place(CompiledItem item, int[]? domain, bool staysOnly)
    {
        var (instance, end) = (item.First, item.First + item.Count);
        var collocation = domain is null ? null : item.Service.Collocation;
        foreach (var host in item.Running)
        {
            if (
                instance < end
                && host >= 0
                && collocation?.DomainOf[host] == collocation?.DomainOf[domain![0]]
                && packing.CanStay(item, host)
            )
            {
                packing.Move(instance, host);
                instance++;
            }
        }

        if (instance < end && !staysOnly)
        {
            var isConfined =
                item.Service.Collocation is not null
                || Array.Exists(item.Rules.Roles, role => role is { IsJudged: true, Rule.Source: NearRule });
            packing.Room.Scan(item.Kind, candidates, isConfined ? domain : null);
            for (; instance < end; instance++)
            {
                var host = chooser.Choose(item, candidates);
                if (host == Packing.Nowhere)
                {
                    break;
                }

                packing.Move(instance, host);
            }
        }

        return instance == end;
    }

    // One item may have taken the only hosts of another, which a matching avoids.
    private bool TryMatching(CompiledService service)
    {
        var hosts = new int[service.Count];
        matcher ??= new(packing);
        var weight = matcher.Match(service, chooser.Prices, hosts);
        if (weight is null)
        {
            return false;
        }

        return TryInsertAt(service, hosts);
    }

    private bool KeepIfRulesHold(Packing.Checkpoint checkpoint)
    {
        var holds = packing.RulesHold();
        if (!holds)
        {
            packing.RollBack(checkpoint);
        }

        return holds;
    }
}
