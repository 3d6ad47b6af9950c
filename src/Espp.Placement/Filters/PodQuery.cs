using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Filters;

/// <summary>Picks the pods that a constraint counts. Equal queries share one count.</summary>
internal abstract record PodQuery
{
    /// <summary>Bits that the <see cref="Signature"/> of every match has.</summary>
    public abstract ulong Bits();

    public abstract bool Matches(Pod pod, ClusterSnapshot snapshot);
}

internal static class PodTerms
{
    public static bool Selects(this PodTerm term, string podNamespace, Labels labels, ClusterSnapshot snapshot) =>
        term.Selector is not null
        && term.Selector.Matches(labels)
        && (term.Namespaces.Contains(podNamespace) || term.NamespaceSelector?.Matches(snapshot.LabelsOfNamespace(podNamespace)) == true);
}

/// <summary>Pods that match all the terms.</summary>
internal sealed record SelectedBy(ValueList<PodTerm> Terms) : PodQuery
{
    public override ulong Bits() => Terms.Aggregate(0UL, (bits, term) => bits | Signature.Of(term));

    public override bool Matches(Pod pod, ClusterSnapshot snapshot) => Terms.All(term => term.Selects(pod.Namespace, pod.Labels, snapshot));
}

/// <summary>Pods whose required anti-affinity on a key is against pods like this.</summary>
internal sealed record Repelling(string TopologyKey, string Namespace, Labels Labels) : PodQuery
{
    public override ulong Bits() => 0;

    public override bool Matches(Pod pod, ClusterSnapshot snapshot) =>
        pod.Constraints.AntiAffinity.Any(term => term.TopologyKey == TopologyKey && term.Selects(Namespace, Labels, snapshot));
}

/// <summary>Pods that a spread constraint counts.</summary>
internal sealed record SpreadWith(string Namespace, LabelSelector? Selector) : PodQuery
{
    public override ulong Bits() => Signature.OfNamespace(Namespace) | Signature.Of(Selector);

    public override bool Matches(Pod pod, ClusterSnapshot snapshot) =>
        pod.Namespace == Namespace && !pod.IsTerminating && Selector is { IsEmpty: false } && Selector.Matches(pod.Labels);
}

/// <summary>The live pods of one controller.</summary>
internal sealed record ReplicasOf(string Namespace, Owner Controller) : PodQuery
{
    public override ulong Bits() => Signature.OfNamespace(Namespace) | Signature.Of(Controller);

    public override bool Matches(Pod pod, ClusterSnapshot snapshot) =>
        pod.Namespace == Namespace && pod.Controller == Controller && !pod.IsTerminating;
}

/// <summary>The live pods of a component that must stand together.</summary>
internal sealed record InSubgroup(Subgroup Subgroup) : PodQuery
{
    public override ulong Bits() => Signature.OfNamespace(Subgroup.Set.Object.Namespace);

    public override bool Matches(Pod pod, ClusterSnapshot snapshot) =>
        !pod.IsTerminating && snapshot.Sets.GetValueOrDefault(Subgroup.Set)?.SubgroupOf(pod) == Subgroup;
}

internal sealed record UsingResourceClaim(ObjectKey Claim) : PodQuery
{
    public override ulong Bits() => Signature.OfNamespace(Claim.Namespace);

    public override bool Matches(Pod pod, ClusterSnapshot snapshot) => pod.Devices?.Claims.Any(claim => claim.Key == Claim) == true;
}

internal sealed record UsingClaim(ObjectKey Claim, bool CountsTerminating = true) : PodQuery
{
    public override ulong Bits() => Signature.OfNamespace(Claim.Namespace) | Signature.OfClaim(Claim.Name);

    public override bool Matches(Pod pod, ClusterSnapshot snapshot) =>
        pod.Namespace == Claim.Namespace
        && (CountsTerminating || !pod.IsTerminating)
        && pod.Constraints.Claims.Any(use => use.Name == Claim.Name);
}
