using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Deletes what has lost all its owners, its namespace or its definition.</summary>
internal sealed class GarbageCollector(ObjectStore store, ClusterApi api)
{
    private readonly HashSet<string> removedUids = [];

    public void Observe(StoreChange change)
    {
        var changed = change.Latest;
        if (change.After is not null)
        {
            // A controller with a stale cache can create a dependent of an owner that is already gone.
            DeleteIfOrphaned(changed);
            return;
        }

        removedUids.Add(changed.Uid);
        store.OwnedBy(changed.Uid).ForEach(DeleteIfOrphaned);
        if (changed.Kind.Is(ResourceKind.Namespace))
        {
            store.Kinds.Values.Where(kind => kind.Namespaced).ToList().ForEach(kind => api.Delete(kind.Path(changed.Name)));
        }

        foreach (var kind in changed.Kind.Is(ResourceKind.Definition) ? CustomResources.DefinedBy(changed.ToJson()) : [])
        {
            api.Delete(kind.Path());
            store.Kinds.Remove(kind.Collection);
        }
    }

    private void DeleteIfOrphaned(StoredObject dependent)
    {
        if (dependent is { Owners.Length: > 0, IsTerminating: false } && dependent.Owners.All(owner => removedUids.Contains(owner.Uid)))
        {
            api.Send(new("DELETE", dependent.Path, JsonPaths.With("preconditions.uid", dependent.Uid).ToUtf8()));
        }
    }
}
