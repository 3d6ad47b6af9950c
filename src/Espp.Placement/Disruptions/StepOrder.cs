using Espp.Placement.Api;

namespace Espp.Placement.Disruptions;

/// <summary>
/// Numbers a plan's steps. A decision's stages follow each other, except that its evictions start together.
/// Decisions may run side by side, unless they share a node or a set.
/// </summary>
internal static class StepOrder
{
    public static IReadOnlyList<PlanAction> Of(IReadOnlyList<Decision> decisions, bool sideBySide)
    {
        var lastStep = new Dictionary<object, (int Step, int Decision)>();
        var scheduled = new List<PlanAction>();
        (int Decision, int Step, bool Evicts) previous = (-1, -1, false);
        foreach (var (decision, actions) in decisions.Index().SelectMany(each => each.Item.Stages.Select(stage => (each.Index, stage))))
        {
            var evicts = actions[0].Type == ActionType.Evict;
            List<object> touched =
            [
                actions[0].Set,
                .. actions.Select(action => action.Node),
                .. MigrationSources(decisions[decision], actions),
            ];
            var step =
                decision != previous.Decision && sideBySide
                    ? 0
                    : previous.Step + (evicts && previous.Evicts && decision == previous.Decision ? 0 : 1);
            step = touched
                .Where(lastStep.ContainsKey)
                .Select(thing => lastStep[thing])
                .Where(last => last.Decision != decision)
                .Select(last => last.Step + 1)
                .Append(step)
                .Max();
            touched.ForEach(thing => lastStep[thing] = (step, decision));
            scheduled.AddRange(actions.Select(action => action with { Step = step }));
            previous = (decision, step, evicts);
        }

        return [.. scheduled.OrderBy(action => action.Step)];
    }

    private static IEnumerable<string> MigrationSources(Decision decision, IReadOnlyList<PlanAction> actions) =>
        actions
            .Where(action => action.Type == ActionType.Migrate)
            .SelectMany(action => decision.Disruptions.SelectMany(disruption => disruption.Pods).Where(pod => pod.Uid == action.Uid))
            .Select(pod => pod.NodeName!);
}
