using System.Collections.Immutable;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>Makes a component of each of a gang's roles, and works out how many pods of it are waited for.</summary>
internal sealed class GangComponents(Gang gang, PodSorter sorter, ObjectFinder objects)
{
    private readonly Completions completions = new(objects);

    public ImmutableArray<Component> Of(IReadOnlyCollection<Pod> pods, LatePods late)
    {
        var byRole = pods.ToLookup(pod => gang.RoleOf(pod) ?? Role.Default);
        var undeclared = byRole.Select(role => role.Key).Except(gang.Roles.Select(role => role.Name)).Order(StringComparer.Ordinal);
        List<Role> declared = [.. gang.Roles, .. undeclared.Select(name => new Role(name, 0))];
        var sorted = declared.ConvertAll(role => sorter.SortRevisions(new() { Name = role.Name }, byRole[role.Name]));

        // One workload's pods are all of one run. A PodGroup may be used again by the next.
        List<Pod> live = [.. sorted.SelectMany(component => component.Bound.Concat(component.Pending))];
        var hasCompletions = sorted.ConvertAll(component =>
            gang.Workload is null ? completions.AreOfThisRun(component, live) : component.Finished.Any(pod => pod.HasCompleted)
        );
        var roles = declared
            .Select(
                (role, index) =>
                    hasCompletions[index] ? role with { Minimum = Math.Min(role.Minimum, completions.StillToRun(sorted[index])) } : role
            )
            .ToList();
        var components = sorted.Zip(roles, (component, role) => component with { Minimum = Awaited(role, component) }).ToList();
        var isRunningOut = hasCompletions.Contains(true);
        RaiseToMinMembers(components, gang.MinMembers - declared.Sum(role => (long)role.Minimum), isRunningOut);
        late.Add(components, roles, isRunningOut ? Resources.None : gang.MinResources);

        var floored = Floors.Apply([.. components.Select(WithDemand)], status: null);
        var isRunning = floored.Any(component => !component.Bound.IsEmpty);

        // Pods that have completed leave no fault to repair, but those that follow them still start together.
        return isRunningOut && isRunning
            ?
            [
                .. floored.Select(component =>
                    component.Finished.Any(pod => pod.HasCompleted)
                        ? component with
                        {
                            Floor = Math.Min(component.Floor, component.Bound.Length),
                        }
                        : component
                ),
            ]
            : floored;
    }

    /// <summary>A late pod is never waited for. Once one of those that come together exists, the rest are about to.</summary>
    private static int Awaited(Role role, Component component) =>
        !role.IsLate ? role.Minimum
        : role.ComesGradually ? Math.Clamp(component.Live, role.Early, role.Minimum)
        : component.Live == 0 ? 0
        : role.Minimum;

    /// <summary>An ordered StatefulSet grows pod by pod, so it demands only those that exist.</summary>
    private Component WithDemand(Component component)
    {
        var existing = Math.Max(component.Minimum, component.Live);
        if (gang.RollingOwner is not { } owner)
        {
            return component with { Demanded = existing };
        }

        var demanded = owner is StatefulSet { IsOrdered: true } ? Math.Min(owner.Replicas, existing) : owner.Replicas;
        return component with { Demanded = demanded, MostSuccessors = SelectorDemand.MostSuccessors(demanded, [owner]) };
    }

    /// <summary>Any pods may make up the overall minimum: those that are bound first, and then the smallest that wait.</summary>
    private void RaiseToMinMembers(List<Component> components, long lacking, bool isRunningOut)
    {
        var smallestFirst = Enumerable
            .Range(0, components.Count)
            .OrderBy(index => components[index].Pending is [var next, ..] ? (next.Requests.Count, next.Requests[Resources.Cpu]) : default)
            .ToList();
        Func<Component, int>[] supplies =
        [
            component => component.Bound.Length,
            component => component.Live,
            component => isRunningOut ? completions.StillToRun(component) : int.MaxValue,
        ];
        foreach (var supply in supplies)
        {
            foreach (var index in smallestFirst)
            {
                var component = components[index];
                var more = (int)Math.Max(0, Math.Min(lacking, supply(component) - component.Minimum));
                components[index] = component with { Minimum = component.Minimum + more };
                lacking -= more;
            }
        }
    }
}
