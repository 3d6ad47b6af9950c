using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>For each service, the Deployments, ReplicaSets, StatefulSets and Jobs whose template one of its selectors matches.</summary>
/// <param name="selectors">Those of every service, which the caller keeps up to date.</param>
internal sealed class OwnerIndex(SelectorIndex<SetKey> selectors)
{
    private readonly Dictionary<string, Dictionary<(Type, string), WorkloadOwner>> byNamespace = [];
    private readonly Dictionary<SetKey, Dictionary<(Type, string), WorkloadOwner>> byService = [];

    public IEnumerable<WorkloadOwner> Of(SetKey service) => byService.GetValueOrDefault(service)?.Values.AsEnumerable() ?? [];

    /// <returns>The services that either version of the owner belongs to.</returns>
    public List<SetKey> Update(WorkloadOwner? old, WorkloadOwner? owner)
    {
        List<SetKey> concerned = [];
        if (old is { TemplateLabels: { } before })
        {
            byNamespace[old.Namespace].Remove(Id(old));
            if (byNamespace[old.Namespace].Count == 0)
            {
                byNamespace.Remove(old.Namespace);
            }

            concerned.AddRange(selectors.Match(old.Namespace, before));
            concerned.ForEach(service => byService.GetValueOrDefault(service)?.Remove(Id(old)));
        }

        if (owner is { TemplateLabels: not null })
        {
            byNamespace.GetOrAdd(owner.Namespace)[Id(owner)] = owner;
            concerned.AddRange(File(owner, selectors));
        }

        // A Deployment's ReplicaSets keep no count of their own, but say which of its pods are the new ones.
        if ((owner ?? old) is ReplicaSet { Deployment: { } name } replicaSet)
        {
            var deployment = byNamespace.GetValueOrDefault(replicaSet.Namespace)?.GetValueOrDefault((typeof(Deployment), name));
            concerned.AddRange(deployment is null ? [] : selectors.Match(deployment.Namespace, deployment.TemplateLabels!));
        }

        return concerned;
    }

    /// <summary>For a service whose selectors have changed.</summary>
    public void Forget(SetKey service) => byService.Remove(service);

    /// <summary>Lets new selectors find the owners that were there before them.</summary>
    public void ApplyNewSelectors(string ns, SelectorIndex<SetKey> added)
    {
        foreach (var owner in (byNamespace.GetValueOrDefault(ns) ?? []).Values)
        {
            File(owner, added);
        }
    }

    private static (Type, string) Id(WorkloadOwner owner) => (owner.GetType(), owner.Name);

    private IReadOnlyList<SetKey> File(WorkloadOwner owner, SelectorIndex<SetKey> among)
    {
        var services = among.Match(owner.Namespace, owner.TemplateLabels!);
        foreach (var service in services)
        {
            byService.GetOrAdd(service)[Id(owner)] = owner;
        }

        return services;
    }
}
