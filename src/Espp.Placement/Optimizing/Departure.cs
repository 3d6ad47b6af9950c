using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Optimizing;

/// <summary>Running pods that the target does not leave where they are: a whole set that is evicted, or one pod that is dropped or moved.</summary>
/// <param name="To">Null for an eviction.</param>
/// <param name="Cost">The value lost, the cost of the disruption, and the minimum gain on top.</param>
/// <param name="Margin">The part of <paramref name="Cost"/> that is the minimum gain.</param>
internal sealed record Departure(PodSet Set, IReadOnlyList<Pod> Pods, string? To, double Cost, double Margin)
{
    /// <summary>Spares, the dearest first, each departure that the others can do without.</summary>
    public static List<Departure> Fewest(List<Departure> departures, Func<List<Departure>, bool> areEnough)
    {
        foreach (var spared in departures.OrderByDescending(departure => departure.Cost).ToList())
        {
            var rest = departures.FindAll(departure => !ReferenceEquals(departure, spared));
            departures = areEnough(rest) ? rest : departures;
        }

        return departures;
    }
}
