using Espp.Placement.Objects;

namespace Espp.Placement.Fit;

/// <summary>The filters that depend on the node alone.</summary>
internal static class NodeFilter
{
    private static readonly Refusal NotSelected = new(
        Constraint.NodeAffinity,
        "the node does not match the node selector",
        LacksRoom: true
    );
    private static readonly Refusal NoAffinity = new(
        Constraint.NodeAffinity,
        "the node does not match the required node affinity",
        LacksRoom: true
    );
    private static readonly Refusal OtherSystem = new(Constraint.NodeAffinity, "the node runs another operating system", LacksRoom: true);
    private static readonly Refusal LacksFeature = new(
        Constraint.NodeAffinity,
        "the node does not declare a feature that the pod needs",
        LacksRoom: true
    );
    private static readonly Refusal NotReady = new(Constraint.NodeUnavailable, "the node is not ready", LacksRoom: true);
    private static readonly Refusal Cordoned = new(Constraint.NodeUnavailable, "the node is cordoned", LacksRoom: true);

    public static Refusal? Check(NodeRules rules, Node node) =>
        CheckKind(rules, node) ?? CheckState(rules, node) ?? CheckTaints(rules, node);

    public static Refusal? CheckKind(NodeRules rules, Node node) =>
        !rules.SelectorMatches(node) ? NotSelected
        : !rules.AffinityMatches(node) ? NoAffinity
        // kube-scheduler leaves this one to the kubelet, which fails the pod for good.
        : rules.OperatingSystem is { } wanted && (node.Labels["kubernetes.io/os"] ?? wanted) != wanted ? OtherSystem
        : rules.Features.Count > 0 && rules.Features.Except(node.DeclaredFeatures).Any() ? LacksFeature
        : null;

    public static Refusal? CheckState(NodeRules rules, Node node) =>
        !node.Ready ? NotReady
        : node.Cordoned && !rules.Tolerates(Taint.Cordon) ? Cordoned
        : null;

    private static Refusal? CheckTaints(NodeRules rules, Node node) =>
        rules.BlockingTaint(node) is { } taint
            ? new(Constraint.Taint, $"the node's taint {taint} is not tolerated", LacksRoom: true)
            : null;
}
