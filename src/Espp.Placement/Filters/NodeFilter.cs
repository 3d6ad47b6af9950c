using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>The filters that depend on the node alone.</summary>
internal static class NodeFilter
{
    private static readonly FilterFailure NotSelected = new(
        Constraint.NodeAffinity,
        "the node does not match the node selector",
        LacksRoom: true
    );
    private static readonly FilterFailure NoAffinity = new(
        Constraint.NodeAffinity,
        "the node does not match the required node affinity",
        LacksRoom: true
    );
    private static readonly FilterFailure OtherSystem = new(
        Constraint.NodeAffinity,
        "the node runs another operating system",
        LacksRoom: true
    );
    private static readonly FilterFailure LacksFeature = new(
        Constraint.NodeAffinity,
        "the node does not declare a feature that the pod needs",
        LacksRoom: true
    );
    private static readonly FilterFailure NotReady = new(Constraint.NodeUnavailable, "the node is not ready", LacksRoom: true);
    private static readonly FilterFailure Cordoned = new(Constraint.NodeUnavailable, "the node is cordoned", LacksRoom: true);

    public static FilterFailure? Check(NodeRules rules, Node node) =>
        CheckKind(rules, node) ?? CheckState(rules, node) ?? CheckTaints(rules, node);

    public static FilterFailure? CheckKind(NodeRules rules, Node node) =>
        !rules.SelectorMatches(node) ? NotSelected
        : !rules.AffinityMatches(node) ? NoAffinity
        // kube-scheduler leaves this one to the kubelet, which fails the pod for good.
        : rules.OperatingSystem is { } wanted && (node.Labels["kubernetes.io/os"] ?? wanted) != wanted ? OtherSystem
        : rules.Features.Count > 0 && rules.Features.Except(node.DeclaredFeatures).Any() ? LacksFeature
        : null;

    public static FilterFailure? CheckState(NodeRules rules, Node node) =>
        !node.Ready && !rules.AcceptsUnreadyNode ? NotReady
        : node.Cordoned && !rules.Tolerates(Taint.Cordon) ? Cordoned
        : null;

    private static FilterFailure? CheckTaints(NodeRules rules, Node node) =>
        rules.BlockingTaint(node) is { } taint
            ? new(Constraint.Taint, $"the node's taint {taint} is not tolerated", LacksRoom: true)
            : null;
}
