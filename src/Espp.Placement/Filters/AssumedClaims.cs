using System.Collections.Immutable;
using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>The steps of the pods that were added to a cluster state, each with the number of pods that rely on it.</summary>
internal sealed class AssumedClaims(ImmutableDictionary<ObjectKey, (ClaimStep Step, int Pods)> byClaim, ImmutableHashSet<string> volumes)
{
    public static AssumedClaims None { get; } = new(ImmutableDictionary<ObjectKey, (ClaimStep, int)>.Empty, []);

    public ClaimStep? StepOf(ObjectKey claim) => byClaim.GetValueOrDefault(claim).Step;

    public bool Takes(PersistentVolume volume) => volumes.Contains(volume.Name);

    public AssumedClaims With(IReadOnlyList<ClaimStep> steps) => steps.Aggregate(this, (claims, step) => claims.Change(step, +1));

    public AssumedClaims Without(Pod pod) =>
        byClaim.IsEmpty
            ? this
            : pod
                .Constraints.Claims.Select(use => StepOf(new(pod.Namespace, use.Name)))
                .OfType<ClaimStep>()
                .Aggregate(this, (claims, step) => claims.Change(step, -1));

    private AssumedClaims Change(ClaimStep step, int change) =>
        (byClaim.GetValueOrDefault(step.Claim.Key).Pods + change) switch
        {
            0 => new(byClaim.Remove(step.Claim.Key), step.Volume is null ? volumes : volumes.Remove(step.Volume.Name)),
            var pods => new(byClaim.SetItem(step.Claim.Key, (step, pods)), step.Volume is null ? volumes : volumes.Add(step.Volume.Name)),
        };
}
