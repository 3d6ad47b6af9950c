using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Previews;

/// <summary>Does at once to resource claims what Kubernetes' controller would.</summary>
internal static class PreviewClaims
{
    /// <summary>Makes the claims that pods still lack from their templates.</summary>
    public static void Generate(ClusterIndex index, DateTimeOffset now)
    {
        var cluster = index.Snapshot(now);
        foreach (var pod in cluster.All<Pod>().Where(pod => pod.Constraints.HasResourceClaims && !pod.IsFinished))
        {
            var generated = pod.GeneratedClaims;
            foreach (var reference in pod.Constraints.ResourceClaims.Where(reference => pod.GeneratedClaims[reference.Name] is null))
            {
                if (cluster.Find<ResourceClaimTemplate>(new(pod.Namespace, reference.TemplateName ?? "")) is { } template)
                {
                    var name = $"{pod.Name}/{reference.Name}";
                    index.Put(new ResourceClaim { Key = new(pod.Namespace, name), Spec = template.Spec });
                    generated = generated.With(reference.Name, name);
                }
            }

            index.Put(pod with { GeneratedClaims = generated });
        }
    }

    /// <summary>The claims that are reserved for these pods, as they are once the pods have gone.</summary>
    public static List<ResourceClaim> Released(IEnumerable<ResourceClaim> claims, IEnumerable<Pod> pods)
    {
        var uids = pods.Select(pod => pod.Uid).ToHashSet();
        return
        [
            .. from claim in claims
            let leaving = claim.ReservedFor.Select(consumer => consumer.Uid).Where(uids.Contains).ToList()
            where leaving.Count > 0
            select leaving.Aggregate(claim, (left, uid) => left.Without(uid)),
        ];
    }
}
