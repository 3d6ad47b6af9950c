using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Execution;
using Espp.Placement.Plans;
using Espp.Solver;

namespace Espp.Placement.Disruptions;

/// <summary>Makes plans of decisions. Those that have nothing in common get plans of their own, so that a slow victim delays only its own.</summary>
internal sealed class PlanAssembly(Solution solution, SchedulingContext context)
{
    /// <returns>Plans that may run side by side.</returns>
    public IReadOnlyList<PlanSpec> Of(IReadOnlyList<Decision> decisions)
    {
        List<PlanSpec> plans = [];
        var beside = context;
        var groups = Independent(decisions);
        foreach (var group in groups)
        {
            var plan = ValidPlan(group, beside);
            if (plan is null)
            {
                // One decision relies on another from afar, as by a pod affinity over a zone.
                return groups.Count > 1 && ValidPlan(decisions, context) is { } whole ? [whole] : [];
            }

            plans.Add(plan);
            beside = beside.With(RunningPlan.Start($"draft-{plans.Count}", plan, context.Now));
        }

        return plans;
    }

    /// <summary>Groups the decisions that share a node, a set or a limit, each group in the order in which they were made.</summary>
    private List<List<Decision>> Independent(IReadOnlyList<Decision> decisions)
    {
        List<(HashSet<object> Uses, List<int> Members)> groups = [];
        foreach (var (index, decision) in decisions.Index())
        {
            HashSet<object> uses = [.. decision.Nodes, .. decision.Sets.Select(set => set.Key), .. LimitsOf(decision)];
            var related = groups.FindAll(group => group.Uses.Overlaps(uses));
            groups.RemoveAll(related.Contains);
            uses.UnionWith(related.SelectMany(group => group.Uses));
            groups.Add((uses, [.. related.SelectMany(group => group.Members).Order(), index]));
        }

        return [.. groups.OrderBy(group => group.Members[0]).Select(group => group.Members.ConvertAll(index => decisions[index]))];
    }

    private static string Summary(List<Disruption> disruptions, int admitted)
    {
        int PodsOf(Func<Disruption, bool> counts) => disruptions.Where(counts).Sum(disruption => disruption.Pods.Count);
        (int Count, string Verb, string Noun)[] parts =
        [
            (PodsOf(disruption => disruption.IsRelease), "release", "pod"),
            (PodsOf(disruption => disruption is { To: null, IsRelease: false }), "evict", "pod"),
            (PodsOf(disruption => disruption.To is not null), "move", "pod"),
            (admitted, "place", "set"),
        ];
        return string.Join(", ", parts.Where(part => part.Count > 0).Select(part => $"{part.Verb} {Words.Count(part.Count, part.Noun)}"));
    }

    private IEnumerable<string> LimitsOf(Decision decision) =>
        decision.Sets.SelectMany(set => Quotas.LimitsOn(set, context.Cluster.Queues.Tree));

    private PlanSpec? ValidPlan(IReadOnlyList<Decision> decisions, SchedulingContext beside)
    {
        var disruptions = decisions.SelectMany(decision => decision.Disruptions).ToList();
        var isRelease = disruptions.Count > 0 && disruptions.TrueForAll(disruption => disruption.IsRelease);
        var summary = Summary(disruptions, decisions.Sum(decision => decision.Admitted.Count));
        var gain = decisions.Sum(decision => decision.Gain);
        // Under a limit, a bind may need an eviction on another node to go first.
        var hasLimits = decisions.SelectMany(LimitsOf).Any();
        bool[] sideBySide = hasLimits ? [false] : [true, false];
        return sideBySide
            .Select(together =>
                Actions.Plan(
                    isRelease ? PlanPurpose.Release : PlanPurpose.Optimize,
                    summary,
                    StepOrder.Of(decisions, together),
                    solution,
                    gain
                )
            )
            .FirstOrDefault(plan => PlanValidator.IsValid(plan, beside));
    }
}
