using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>A component whose pods stand together by a rule of their own.</summary>
internal sealed record Subgroup(SetKey Set, string Component, Collocation Collocation);

/// <summary>Gathers what a set and its components ask of the network topology.</summary>
internal static class Collocations
{
    /// <summary>A rule that covers every pod is the set's own, which the solver handles best.</summary>
    public static (Collocation OfSet, ValueList<Subgroup> Subgroups) Of(
        SetKey key,
        Collocation declared,
        ImmutableArray<Component> components
    )
    {
        if (components.All(component => Wanted(component) is null))
        {
            return (declared, []);
        }

        var all = components
            .Where(component => component.Demanded + component.Live > 0)
            .Select(component => (component.Name, Rule: Wanted(component)))
            .ToList();
        var common = all.DistinctBy(each => each.Rule).ToList() is [var only] ? only.Rule : null;
        var isSetWide = common is not null && (all.Count == 1 || common.Group is not null);
        if (isSetWide && (declared.Keys.Count == 0 || common == declared))
        {
            return (common!, []);
        }

        // Roles that each ask for a rack would rather have the same one.
        var ofSet = common is null ? declared : declared.Or(new(null, [.. common.Keys]));
        return (ofSet, [.. all.Where(each => each.Rule is not null).Select(each => new Subgroup(key, each.Name, each.Rule!))]);
    }

    /// <summary>A set that runs is not stopped for it.</summary>
    public static Hold? Refusal(IEnumerable<Pod> pods) =>
        pods.FirstOrDefault(pod => pod is { Collocation.UnsupportedAnnotation: not null, NodeName: null }) is { } asking
            ? new("UnsupportedField", $"annotation {asking.Collocation!.UnsupportedAnnotation} is not supported")
            : null;

    /// <summary>Pods that wait have the owner's present template.</summary>
    private static Collocation? Wanted(Component component) =>
        component.Spec?.Collocation?.ToCollocation()
        ?? component.Pending.Concat(component.Late).Concat(component.Bound).FirstOrDefault(pod => pod.Collocation is not null)?.Collocation;
}
