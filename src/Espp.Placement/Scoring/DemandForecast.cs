using System.Runtime.InteropServices;
using Espp.Placement.Common;
using Espp.Placement.Filters;
using Espp.Placement.Objects;

namespace Espp.Placement.Scoring;

/// <summary>Pods that ask for the same room on the same nodes, and how many of them have come lately.</summary>
/// <param name="KeepsApart">They belong to sets whose members need different nodes.</param>
internal sealed record PodKind(Resources Requests, NodeSet Nodes, bool KeepsApart, double Arrivals);

internal static class DemandForecast
{
    private const int LeastKinds = 64;

    // Looking ahead takes a step for each kind on each node, so a large cluster considers only its commonest kinds.
    private const int MostSteps = 250_000;

    private static readonly TimeSpan HalfLife = TimeSpan.FromHours(24);

    /// <summary>The kinds of the newest pods, the commonest first. A pod counts half as much for each day of its age.</summary>
    public static List<PodKind> Of(ClusterState state, DateTimeOffset now)
    {
        var arrivals = new Dictionary<(Resources Requests, NodeRules Nodes, bool KeepsApart), double>();
        foreach (var request in state.Snapshot.RecentRequests)
        {
            // A pod in a file may have no creation time.
            var age = request.CreatedAt == default ? TimeSpan.Zero : Durations.Longer(TimeSpan.Zero, now - request.CreatedAt);
            var keepsApart = state.Snapshot.SetOf(request.Pod) is { Rules.MaxPerDomain: > 0, Demanded: > 1 };
            var kind = (request.Requests, request.Nodes, keepsApart);
            CollectionsMarshal.GetValueRefOrAddDefault(arrivals, kind, out _) += Math.Pow(0.5, age / HalfLife);
        }

        return
        [
            .. arrivals
                .Where(kind => !kind.Key.Requests.IsBestEffort)
                .OrderByDescending(kind => kind.Value)
                .Take(Math.Max(LeastKinds, MostSteps / Math.Max(1, state.Nodes.Count)))
                .Select(kind => new PodKind(kind.Key.Requests, state.Nodes.Accepting(kind.Key.Nodes), kind.Key.KeepsApart, kind.Value)),
        ];
    }
}
