using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Operator.Actuation;

/// <summary>
/// Asks the API server whether a pod is really on its own. The watch of services may lag behind that of pods,
/// and a member bound as a lone pod would break its set. One list a namespace serves a whole batch of binds.
/// </summary>
internal sealed class UnseenServices(RoleContext role)
{
    private readonly Dictionary<string, Task<Listing?>> byNamespace = [];

    /// <returns>Why the pod must not be bound alone, or null.</returns>
    public async Task<string?> ObstacleAsync(Pod pod)
    {
        if (!byNamespace.TryGetValue(pod.Namespace, out var listing))
        {
            byNamespace[pod.Namespace] = listing = Listing.OfAsync(
                role.Api,
                ApiKinds.ElasticService,
                role.Log.ObjectSkipped,
                role.Ending,
                pod.Namespace
            );
        }

        try
        {
            var owner = (await listing)
                ?.Items.Cast<ElasticService>()
                .FirstOrDefault(service => service.Selects(pod));
            return owner is null ? null : $"pod {pod.Name} belongs to service {owner.Name}";
        }
        catch (ClusterAccessException error)
        {
            return error.Message;
        }
    }
}
