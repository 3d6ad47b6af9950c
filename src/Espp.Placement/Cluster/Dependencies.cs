using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>Remembers which objects each gang was built from, found or not, so that it is built again when one changes.</summary>
internal sealed class Dependencies
{
    private readonly Dictionary<(Type, ObjectKey), HashSet<SetKey>> setsByObject = [];
    private readonly Dictionary<SetKey, HashSet<(Type, ObjectKey)>> objectsBySet = [];

    public IEnumerable<SetKey> On(ClusterObject item) => setsByObject.GetValueOrDefault((item.GetType(), item.Key)) ?? [];

    /// <summary>Forgets what the set looked up before, and gives a finder that notes what it looks up now.</summary>
    public ObjectFinder StartRecording(SetKey set, ObjectFinder finder)
    {
        Forget(set);
        return new(
            (kind, key) =>
            {
                setsByObject.GetOrAdd((kind, key)).Add(set);
                objectsBySet.GetOrAdd(set).Add((kind, key));
                return finder.Find(kind, key);
            }
        );
    }

    private void Forget(SetKey set)
    {
        objectsBySet.Remove(set, out var objects);
        foreach (var item in objects ?? [])
        {
            setsByObject[item].Remove(set);
            if (setsByObject[item].Count == 0)
            {
                setsByObject.Remove(item);
            }
        }
    }
}
