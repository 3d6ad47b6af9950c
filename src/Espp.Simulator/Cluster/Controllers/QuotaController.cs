using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Keeps the status of ResourceQuotas.</summary>
internal sealed class QuotaController(ObjectStore store, ClusterApi api, WorkQueue work)
{
    public void Observe(StoreChange change)
    {
        var changed = change.Latest;
        if (!changed.Kind.Is(ResourceKind.Pod) && !changed.Kind.Is(ResourceKind.ResourceQuota))
        {
            return;
        }

        foreach (var quota in store.All(ResourceKind.ResourceQuota, changed.Namespace))
        {
            work.AddOnce((this, quota.Uid), () => Sync(quota.Namespace, quota.Name));
        }
    }

    private void Sync(string ns, string name)
    {
        if (store.Find(ResourceKind.ResourceQuota, ns, name) is not { } stored)
        {
            return;
        }

        var quota = stored.ToJson();
        var amounts = Quotas.UsedIn(ns, store);
        var used = new JsonObject();
        foreach (var key in quota.Map("spec.hard").Keys)
        {
            used[key] = Quotas.Format(key, Quotas.AmountOf(key, amounts));
        }

        quota.Set("status.hard", quota.At("spec.hard"));
        quota.Set("status.used", used);
        api.Send(new("PUT", $"{stored.Path}/status", quota.ToUtf8()));
    }
}
