using Espp.Placement.Filters;

namespace Espp.Placement.Bidding;

/// <summary>Members that exclude each other: by anti-affinity, a host port, a disk or a ReadWriteOncePod claim.</summary>
internal static class ConflictRules
{
    public static void Apply(ProblemBuilder builder)
    {
        foreach (var (term, shapes) in builder.By(shape => shape.Constraints.AntiAffinity))
        {
            builder.Rules.KeepApart(
                "anti-affinity",
                shapes,
                builder.Matching(new SelectedBy([term])),
                builder.Nodes.ByLabel(term.TopologyKey)
            );
        }

        foreach (var (_, shapes) in builder.By(shape => builder.Fixed.Storage.VolumesOf(shape.Sample).Exclusive))
        {
            builder.Rules.KeepApart("claim", shapes, shapes, builder.Nodes.Whole());
        }

        OnOneNode(builder, "port", builder.By(shape => shape.Constraints.HostPorts), port => port.Port, (a, b) => a.ConflictsWith(b));
        OnOneNode(builder, "disk", builder.By(shape => shape.Constraints.Disks), disk => disk.Id, (a, b) => a.ConflictsWith(b));
    }

    /// <param name="family">Only things of one family can conflict.</param>
    private static void OnOneNode<T, TFamily>(
        ProblemBuilder builder,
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
                builder.Rules.KeepApart(purpose, shapes, rivals, builder.Nodes.ByName());
            }
        }
    }
}
