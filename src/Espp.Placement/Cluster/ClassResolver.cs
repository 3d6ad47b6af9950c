using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>A set's class and priority, and why it is held if it may not have that class.</summary>
internal readonly record struct Standing(ServiceClass Class, int Priority, Hold? Hold);

/// <summary>Gives a set the class that it names, or else that of its PriorityClass, or else the default.</summary>
internal sealed class ClassResolver(ClusterSnapshot cluster)
{
    private List<ServiceClass> Classes => field ??= [.. cluster.All<ServiceClass>().OrderBy(serviceClass => serviceClass.Key)];

    private ILookup<bool, PriorityClass> PriorityClassesByDefault =>
        field ??= cluster.All<PriorityClass>().ToLookup(priority => priority.IsDefault);

    public Standing Resolve(string? name, string ns, IEnumerable<Pod> pods, PodGroup? group = null)
    {
        var (priorityClass, priority) = PriorityOf(pods, group);
        var found = string.IsNullOrEmpty(name) ? Unnamed(priorityClass, ns) : cluster.Find<ServiceClass>(ObjectKey.ClusterScoped(name));
        return found switch
        {
            null => new(ServiceClass.BuiltIn, priority, new("ClassNotFound", $"ServiceClass {name} does not exist")),
            { Fault: { } fault } => new(ServiceClass.BuiltIn, priority, new("InvalidClass", $"ServiceClass {found.Name}: {fault}")),
            _ when !Admits(found, ns) => new(
                found,
                priority,
                new("ClassNotAllowed", $"the namespaceSelector of ServiceClass {found.Name} excludes namespace {ns}")
            ),
            _ => new(found, priority, null),
        };
    }

    private ServiceClass Unnamed(string? priorityClass, string ns) =>
        (priorityClass is null ? null : Classes.Find(other => other.Spec.PriorityClassNames.Contains(priorityClass) && Admits(other, ns)))
        ?? Classes.Find(other => other.Spec.Default)
        ?? ServiceClass.BuiltIn;

    private bool Admits(ServiceClass serviceClass, string ns) =>
        serviceClass.Spec.NamespaceSelector?.Matches(cluster.LabelsOfNamespace(ns)) != false;

    private (string? Name, int Value) PriorityOf(IEnumerable<Pod> pods, PodGroup? group)
    {
        if (group?.PriorityClassName is { } name)
        {
            return Filled(name, group.Priority);
        }

        return pods.Where(pod => !pod.IsFinished)
            .Select(pod => Filled(pod.PriorityClassName, pod.Priority))
            .DefaultIfEmpty()
            .Aggregate(
                (best, next) =>
                    next.Value > best.Value || (next.Value == best.Value && string.CompareOrdinal(next.Name, best.Name) > 0) ? next : best
            );
    }

    /// <summary>Fills in what an API server would, for the pods of files and templates.</summary>
    private (string? Name, int Value) Filled(string? name, int? value)
    {
        if (value is not null)
        {
            return (name, value.Value);
        }

        var found = name is null
            ? PriorityClassesByDefault[true].MinBy(priority => priority.Value)
            : cluster.Find<PriorityClass>(ObjectKey.ClusterScoped(name));
        return (name ?? found?.Name, found?.Value ?? 0);
    }
}
