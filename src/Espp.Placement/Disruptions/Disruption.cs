using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>Running pods that the solver does not leave where they are: a whole set that is evicted, or one pod that is dropped or moved.</summary>
/// <param name="To">Null for an eviction.</param>
/// <param name="Cost">The value lost, the cost of the disruption, and the minimum gain on top.</param>
/// <param name="Margin">The part of <paramref name="Cost"/> that is the minimum gain.</param>
internal sealed record Disruption(PodSet Set, IReadOnlyList<Pod> Pods, string? To, double Cost, double Margin)
{
    /// <summary>The pods are what is left of a set past its repair deadline.</summary>
    public bool IsRelease { get; init; }

    /// <summary>Spares, the costliest first, each disruption that the others can do without.</summary>
    public static List<Disruption> Fewest(List<Disruption> disruptions, Func<List<Disruption>, bool> areEnough)
    {
        foreach (var spared in disruptions.OrderByDescending(disruption => disruption.Cost).ToList())
        {
            var rest = disruptions.FindAll(disruption => !ReferenceEquals(disruption, spared));
            disruptions = areEnough(rest) ? rest : disruptions;
        }

        return disruptions;
    }
}
