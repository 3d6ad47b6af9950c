using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Makes pods' claims from templates, and frees a claim's devices once its last pod has ended.</summary>
internal sealed class ResourceClaimController(ObjectStore store, ClusterApi api, WorkQueue work)
{
    private const string Finalizer = "resource.kubernetes.io/delete-protection";

    public void Observe(StoreChange change)
    {
        var changed = change.Latest;
        var isPod = changed.Kind.Is(ResourceKind.Pod);
        if (isPod && change.Before is null && store.All(ResourceKind.ClaimTemplate, changed.Namespace).Any())
        {
            Generate(changed);
        }

        var concerned =
            changed.Kind.Is(ResourceKind.ResourceClaim) ? [changed]
            : isPod && change.After is not { IsFinished: false } ? store.All(ResourceKind.ResourceClaim, changed.Namespace)
            : [];
        foreach (var claim in concerned)
        {
            work.AddOnce((this, claim.Uid), () => Sync(claim.Namespace, claim.Name));
        }
    }

    private void Generate(StoredObject pod)
    {
        JsonArray statuses = [];
        foreach (var entry in pod.ToJson().Items("spec.resourceClaims"))
        {
            if (store.Find(ResourceKind.ClaimTemplate, pod.Namespace, entry.Text("resourceClaimTemplateName") ?? "") is { } template)
            {
                var name = $"{pod.Name}-{entry.Text("name")}-{pod.Uid[..5]}";
                var owner = JsonPaths
                    .With("apiVersion", "v1")
                    .Set("kind", "Pod")
                    .Set("name", pod.Name)
                    .Set("uid", pod.Uid)
                    .Set("controller", true);
                var claim = JsonPaths.With("metadata.name", name).Set("metadata.ownerReferences", new JsonArray(owner));
                api.Post(ResourceKind.ResourceClaim.Path(pod.Namespace), claim.Set("spec", template.ToJson().At("spec.spec")));
                statuses.Add(JsonPaths.With("name", entry.Text("name")).Set("resourceClaimName", name));
            }
        }

        if (statuses.Count > 0)
        {
            api.Patch($"{pod.Path}/status", JsonPaths.With("status.resourceClaimStatuses", statuses));
        }
    }

    private void Sync(string ns, string name)
    {
        if (store.Find(ResourceKind.ResourceClaim, ns, name) is not { } stored)
        {
            return;
        }

        var claim = stored.ToJson();
        var consumers = claim.Items("status.reservedFor").ToList();
        var live = consumers.FindAll(by =>
            store.Find(ResourceKind.Pod, ns, by.Text("name")!) is { IsFinished: false } pod && pod.Uid == by.Text("uid")
        );
        if (live.Count < consumers.Count)
        {
            claim.Set(
                "status",
                live.Count == 0 ? [] : claim.Ensure("status").Set("reservedFor", new JsonArray([.. live.Select(by => by.DeepClone())]))
            );
            api.Send(new("PUT", $"{stored.Path}/status", claim.ToUtf8()));
        }

        if (live.Count == 0 && (consumers.Count > 0 || stored.IsTerminating) && stored.Finalizers.Contains(Finalizer))
        {
            api.Patch(stored.Path, JsonPaths.With("metadata.finalizers", new JsonArray()));
        }
    }
}
