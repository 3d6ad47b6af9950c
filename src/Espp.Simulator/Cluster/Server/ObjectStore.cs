using System.Globalization;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>The part that etcd plays: objects by kind, namespace and name, under one rising resource version.</summary>
internal sealed class ObjectStore
{
    private readonly Dictionary<string, SortedDictionary<string, SortedDictionary<string, StoredObject>>> tables = [];
    private readonly Index byOwner = new();
    private readonly Index byNode = new();

    public event Action<StoreChange>? Changed;

    /// <summary>The kinds served, by their collection's path.</summary>
    public Dictionary<string, ResourceKind> Kinds { get; } = ResourceKind.BuiltIn.ToDictionary(kind => kind.Collection);

    public long Version { get; private set; } = 1;

    public StoredObject? Find(ResourceKind kind, string ns, string name) => Table(kind).GetValueOrDefault(ns)?.GetValueOrDefault(name);

    public StoredObject Get(ResourceKind kind, string ns, string name) =>
        Find(kind, ns, name) ?? throw ApiException.NotFound($"{kind.Plural} \"{name}\"");

    /// <summary>The objects in order of namespace and name. An empty namespace means all.</summary>
    public IEnumerable<StoredObject> All(ResourceKind kind, string ns = "") =>
        ns.Length == 0
            ? Table(kind).Values.SelectMany(names => names.Values)
            : Table(kind).GetValueOrDefault(ns)?.Values.AsEnumerable() ?? [];

    public List<StoredObject> OwnedBy(string ownerUid) => byOwner.Get(ownerUid);

    public List<StoredObject> PodsOn(string node) => byNode.Get(node);

    public StoredObject Put(ResourceKind kind, JsonObject json)
    {
        var after = Stamp(kind, json);
        var table = Table(kind);
        if (!table.TryGetValue(after.Namespace, out var names))
        {
            table[after.Namespace] = names = new(StringComparer.Ordinal);
        }

        var before = names.GetValueOrDefault(after.Name);
        names[after.Name] = after;
        Publish(new(before, after));
        return after;
    }

    public StoredObject Remove(StoredObject stored)
    {
        Table(stored.Kind)[stored.Namespace].Remove(stored.Name);
        var last = Stamp(stored.Kind, stored.ToJson());
        Publish(new(last, null));
        return last;
    }

    private StoredObject Stamp(ResourceKind kind, JsonObject json) =>
        new(kind, json.Set("metadata.resourceVersion", (++Version).ToString(CultureInfo.InvariantCulture)));

    private void Publish(StoreChange change)
    {
        byOwner.Update(change, static stored => stored.Owners.Select(owner => owner.Uid));
        byNode.Update(change, static stored => stored.IsBound && stored.Kind.Is(ResourceKind.Pod) ? [stored.NodeName] : []);
        Changed?.Invoke(change);
    }

    private SortedDictionary<string, SortedDictionary<string, StoredObject>> Table(ResourceKind kind) =>
        tables.TryGetValue(kind.Collection, out var table) ? table : tables[kind.Collection] = new(StringComparer.Ordinal);

    private sealed class Index
    {
        private readonly Dictionary<string, Dictionary<string, StoredObject>> entries = [];

        public List<StoredObject> Get(string key) => entries.TryGetValue(key, out var found) ? [.. found.Values] : [];

        public void Update(StoreChange change, Func<StoredObject, IEnumerable<string>> keysOf)
        {
            foreach (var key in change.Before is null ? [] : keysOf(change.Before))
            {
                var found = entries.GetValueOrDefault(key);
                found?.Remove(change.Latest.Uid);
                if (found?.Count == 0)
                {
                    entries.Remove(key);
                }
            }

            foreach (var key in change.After is null ? [] : keysOf(change.After))
            {
                entries.TryAdd(key, []);
                entries[key][change.Latest.Uid] = change.Latest;
            }
        }
    }
}
