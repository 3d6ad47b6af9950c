using Espp.Placement.Fit;

namespace Espp.Placement.Bidding;

/// <summary>Members that exclude each other: by anti-affinity, a host port, a disk or a ReadWriteOncePod claim.</summary>
internal static class ConflictRules
{
    public static void Apply(ProblemDraft draft)
    {
        foreach (var (term, shapes) in draft.By(shape => shape.Constraints.AntiAffinity))
        {
            draft.Rules.KeepApart("anti-affinity", shapes, draft.Matching(new SelectedBy([term])), draft.Nodes.ByLabel(term.TopologyKey));
        }

        foreach (var (_, shapes) in draft.By(shape => draft.Fixed.Storage.VolumesOf(shape.Sample).Exclusive))
        {
            draft.Rules.KeepApart("claim", shapes, shapes, draft.Nodes.Whole());
        }

        OnOneNode(draft, "port", draft.By(shape => shape.Constraints.HostPorts), port => port.Port, (a, b) => a.ConflictsWith(b));
        OnOneNode(draft, "disk", draft.By(shape => shape.Constraints.Disks), disk => disk.Id, (a, b) => a.ConflictsWith(b));
    }

    /// <param name="family">Only things of one family can conflict.</param>
    private static void OnOneNode<T, TFamily>(
        ProblemDraft draft,
        string purpose,
        IEnumerable<(T Thing, List<PodShape> Shapes)> uses,
        Func<T, TFamily> family,
        Func<T, T, bool> conflict
    )
    {
        foreach (var related in uses.GroupBy(use => family(use.Thing)))
        {
            foreach (var (index, (thing, shapes)) in related.Index())
            {
                List<PodShape> rivals =
                [
                    .. related.Skip(index).Where(other => conflict(thing, other.Thing)).SelectMany(other => other.Shapes).Distinct(),
                ];
                draft.Rules.KeepApart(purpose, shapes, rivals, draft.Nodes.ByName());
            }
        }
    }
}
