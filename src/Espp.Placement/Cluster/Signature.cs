using System.Numerics;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>
/// A 64-bit Bloom filter over a pod's namespace, labels, controller and claims. A selector's bits are a subset of those of every pod
/// that it matches, so a scan of the cluster touches an array of numbers and only the few pods that may match.
/// </summary>
internal static class Signature
{
    public static bool Covers(this ulong pod, ulong wanted) => (wanted & ~pod) == 0;

    /// <summary>The places of the pods that may match a selector.</summary>
    public static List<int> Covering(ulong[] pods, ulong wanted) => Find(pods, mask: wanted, expected: wanted);

    /// <summary>The places of the selectors that may match a pod.</summary>
    public static List<int> CoveredBy(ulong[] selectors, ulong pod) => Find(selectors, mask: ~pod, expected: 0);

    public static ulong Of(Pod pod)
    {
        var bits = OfNamespace(pod.Namespace) | Of(pod.Labels) | Of(pod.Controller);
        foreach (var claim in pod.Constraints.Claims)
        {
            bits |= OfClaim(claim.Name);
        }

        return bits;
    }

    public static ulong Of(PodTerm term) =>
        Of(term.Selector) | (term is { Namespaces: [var only], NamespaceSelector: null } ? OfNamespace(only) : 0);

    public static ulong Of(LabelSelector? selector) =>
        selector is null
            ? ulong.MaxValue
            : selector.MatchExpressions.Aggregate(Of(selector.MatchLabels), (bits, requirement) =>
                requirement is { Operator: "In", Values: [var only] } ? bits | Bits(requirement.Key, only) : bits
            );

    public static ulong Of(Owner? controller) => controller is null ? 0 : Bits("controller", controller.Name);

    public static ulong OfNamespace(string name) => Bits("namespace", name);

    public static ulong OfClaim(string name) => Bits("claim", name);

    private static List<int> Find(ulong[] signatures, ulong mask, ulong expected)
    {
        List<int> found = [];
        var (masks, expecteds) = (new Vector<ulong>(mask), new Vector<ulong>(expected));
        for (var start = 0; start < signatures.Length; start += Vector<ulong>.Count)
        {
            var end = Math.Min(signatures.Length, start + Vector<ulong>.Count);
            if (end == signatures.Length || Vector.EqualsAny(new Vector<ulong>(signatures, start) & masks, expecteds))
            {
                for (var index = start; index < end; index++)
                {
                    if ((signatures[index] & mask) == expected)
                    {
                        found.Add(index);
                    }
                }
            }
        }

        return found;
    }

    private static ulong Of(Labels labels)
    {
        var bits = 0UL;
        foreach (var (key, value) in labels.Entries)
        {
            bits |= Bits(key, value);
        }

        return bits;
    }

    private static ulong Bits(string key, string value)
    {
        var hash = HashCode.Combine(key, value);
        return (1UL << hash) | (1UL << (hash >> 6)) | (1UL << (hash >> 12));
    }
}
