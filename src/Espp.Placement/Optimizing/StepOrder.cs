using Espp.Placement.Api;

namespace Espp.Placement.Optimizing;

/// <summary>
/// Numbers a draft's steps. A deal's stages follow each other, except that its evictions start together.
/// Deals may run side by side, unless they share a node or a set.
/// </summary>
internal static class StepOrder
{
    public static IReadOnlyList<PlanAction> Of(PlanDraft draft, bool sideBySide)
    {
        var lastStep = new Dictionary<object, (int Step, int Deal)>();
        var scheduled = new List<PlanAction>();
        (int Deal, int Step, bool Evicts) previous = (-1, -1, false);
        foreach (var (deal, actions) in draft.Stages)
        {
            var evicts = actions[0].Type == ActionType.Evict;
            List<object> touched = [actions[0].Set, .. actions.Select(action => action.Node), .. MigrationSources(draft, actions)];
            var step =
                deal != previous.Deal && sideBySide ? 0 : previous.Step + (evicts && previous.Evicts && deal == previous.Deal ? 0 : 1);
            step = touched
                .Where(lastStep.ContainsKey)
                .Select(thing => lastStep[thing])
                .Where(last => last.Deal != deal)
                .Select(last => last.Step + 1)
                .Append(step)
                .Max();
            touched.ForEach(thing => lastStep[thing] = (step, deal));
            scheduled.AddRange(actions.Select(action => action with { Step = step }));
            previous = (deal, step, evicts);
        }

        return [.. scheduled.OrderBy(action => action.Step)];
    }

    private static IEnumerable<string> MigrationSources(PlanDraft draft, IReadOnlyList<PlanAction> actions) =>
        actions
            .Where(action => action.Type == ActionType.Migrate)
            .SelectMany(action => draft.Departed.SelectMany(departure => departure.Pods).Where(pod => pod.Uid == action.Uid))
            .Select(pod => pod.NodeName!);
}
