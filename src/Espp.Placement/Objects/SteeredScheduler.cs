namespace Espp.Placement.Objects;

/// <summary>The name of a kube-scheduler that is known to call the extender. It exists only in the cache.</summary>
internal sealed record SteeredScheduler : ClusterObject
{
    public static SteeredScheduler Named(string name) => new() { Key = ObjectKey.ClusterScoped(name) };
}
