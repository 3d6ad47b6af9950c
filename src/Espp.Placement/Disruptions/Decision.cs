using Espp.Placement.Api;
using Espp.Placement.Sets;

namespace Espp.Placement.Disruptions;

/// <summary>One preemption or consolidation that pays for itself: sets admitted or a node emptied, and the disruptions for that.</summary>
/// <param name="Stages">Actions that start together, in order.</param>
internal sealed record Decision(
    IReadOnlyList<IReadOnlyList<PlanAction>> Stages,
    IReadOnlyList<Disruption> Disruptions,
    IReadOnlyList<Arrival> Admitted,
    double Gain
)
{
    /// <summary>It takes borrowed room back for a guaranteed set, whatever that pays.</summary>
    public bool IsReclaim { get; init; }

    public IEnumerable<string> Nodes =>
        Disruptions
            .SelectMany(disruption => disruption.Pods)
            .Select(pod => pod.NodeName!)
            .Union(Stages.SelectMany(stage => stage).Select(action => action.Node));

    public IEnumerable<PodSet> Sets => Disruptions.Select(disruption => disruption.Set).Union(Admitted.Select(arrival => arrival.Set));
}
