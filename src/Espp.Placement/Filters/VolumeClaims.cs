using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>What must be written for a WaitForFirstConsumer claim before its pod is bound.</summary>
/// <param name="Volume">The volume to reserve for the claim. Null: select the node on the claim, so that one is provisioned.</param>
internal sealed record ClaimStep(VolumeClaim Claim, string Node, PersistentVolume? Volume);

internal static class VolumeClaims
{
    /// <summary>Call it before the pod is added to the state, which then keeps other claims off the same volumes.</summary>
    public static IReadOnlyList<ClaimStep> StepsBeforeBind(ClusterState state, Pod pod, string node)
    {
        if (state.Storage.VolumesOf(pod).Waiting is not { Count: > 0 } waiting || state.Nodes.IndexOf(node) is not { } at)
        {
            return [];
        }

        List<ClaimStep> steps = [];
        Match(state, waiting, state.Nodes[at], steps);
        return steps;
    }

    /// <summary>Adds a step for each claim, and returns the first claim that has none.</summary>
    public static WaitingClaim? Match(ClusterState state, List<WaitingClaim> claims, Node node, List<ClaimStep> steps)
    {
        foreach (var waiting in claims)
        {
            if (StepFor(state, waiting, node, steps) is not { } step)
            {
                return waiting;
            }

            steps.Add(step);
        }

        return null;
    }

    private static ClaimStep? StepFor(ClusterState state, WaitingClaim waiting, Node node, List<ClaimStep> earlier)
    {
        var claim = waiting.Claim;
        if (state.Claims.StepOf(claim.Key) is { } assumed)
        {
            return (assumed.Volume is { } shared ? shared.NodeAffinity?.Matches(node) ?? true : assumed.Node == node.Name) ? assumed : null;
        }

        var volume = claim.SelectedNode is not null
            ? null
            : state
                .Storage.Candidates(claim, node)
                .FirstOrDefault(candidate =>
                    !state.Claims.Takes(candidate) && earlier.TrueForAll(step => step.Volume?.Name != candidate.Name)
                );
        return volume is not null || ((claim.SelectedNode ?? node.Name) == node.Name && state.Storage.CanProvision(waiting, node))
            ? new(claim, node.Name, volume)
            : null;
    }
}
