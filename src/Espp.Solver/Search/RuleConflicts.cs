using Espp.Solver.Compilation;
using Espp.Solver.Packings;
using Espp.Solver.Tuning;

namespace Espp.Solver.Search;

/// <summary>Finds the residents of a host whose apart rules keep an item off it.</summary>
internal sealed class RuleConflicts(Packing packing)
{
    private readonly List<int> found = [];

    /// <summary>Those of the last call to <see cref="TryFind"/>.</summary>
    public IReadOnlyList<int> Found => found;

    /// <returns>False if the host would refuse the item whoever left it. Capacity and the service's limit per host are not checked.</returns>
    public bool TryFind(CompiledItem item, int host)
    {
        found.Clear();
        var isArrival = !packing.WouldStay(item, host);
        if (!packing.AdmitsButForRules(item, host, isArrival))
        {
            return false;
        }

        foreach (var role in item.Rules.Roles)
        {
            if (packing.Rules.Admits(role, host, isArrival))
            {
                continue;
            }

            if (!TryAddOpponents(role, host, isArrival))
            {
                return false;
            }
        }

        return true;
    }

    private bool TryAddOpponents(RuleRole role, int host, bool isArrival)
    {
        var rule = role.Rule;
        if (rule.Source is not ApartRule apart)
        {
            return false;
        }

        // A judged newcomer needs fewer counted instances in the domain. Any other needs no judged ones.
        var (domain, isJudged) = (rule.DomainOf[host], role.IsJudged && isArrival);
        var opponents = isJudged ? rule.Counted : rule.Judged;
        var tooMany = packing.Rules.Count(opponents, domain) + (isJudged ? rule.Existing.GetValueOrDefault(domain) - apart.MaxOthers : 0);
        var residents = packing.Residents(host);
        packing.Room.Effort += WorkCosts.ListVictimsPerResident * residents.Length;
        foreach (var instance in residents)
        {
            var isOpponent = Array.IndexOf(packing.Problem.ItemOf[instance].Rules.Tallies, opponents) >= 0;
            if (tooMany > 0 && isOpponent && (isJudged || !packing.WasPutHome[instance]))
            {
                tooMany--;
                if (!found.Contains(instance))
                {
                    found.Add(instance);
                }
            }
        }

        return tooMany <= 0 && found.Count > 0;
    }
}
