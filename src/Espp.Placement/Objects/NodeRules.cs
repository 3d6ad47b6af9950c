namespace Espp.Placement.Objects;

/// <summary>What a pod asks of a node itself, whoever else stands there.</summary>
internal sealed record NodeRules
{
    public static NodeRules None { get; } = new();

    public Labels Selector { get; init; } = Labels.None;

    public NodeSelector? Affinity { get; init; }

    public ValueList<Weighted<NodeTerm>> Preferred { get; init; } = [];

    public ValueList<Toleration> Tolerations { get; init; } = [];

    public string? OperatingSystem { get; init; }

    /// <summary>What the node must list among its declared features.</summary>
    public ValueList<string> Features { get; init; } = [];

    /// <summary>For a DaemonSet's pod, which may be what makes its node ready. The node's taints still count.</summary>
    public bool AcceptsUnreadyNode { get; init; }

    public bool SelectorMatches(Node node) => node.Labels.Includes(Selector);

    public bool AffinityMatches(Node node) => Affinity?.Matches(node) ?? true;

    public bool Tolerates(Taint taint) => Tolerations.Any(toleration => toleration.Tolerates(taint));

    /// <summary>The first taint that keeps the pod off the node.</summary>
    public Taint? BlockingTaint(Node node)
    {
        foreach (var taint in node.Taints)
        {
            if (taint.Effect != Taint.PreferNoSchedule && !Tolerates(taint))
            {
                return taint;
            }
        }

        return null;
    }
}

internal sealed record Weighted<T>(int Weight, T Term);

internal sealed record NodeSelector(ValueList<NodeTerm> Terms)
{
    public bool Matches(Node node) => Terms.Any(term => term.Matches(node));
}

/// <param name="Fields">Requirements on metadata.name.</param>
internal sealed record NodeTerm(ValueList<LabelRequirement> Expressions, ValueList<LabelRequirement> Fields)
{
    public bool Matches(Node node) =>
        Expressions.Count + Fields.Count > 0
        && Expressions.All(requirement => requirement.Matches(node.Labels))
        && Fields.All(field => field.Accepts(node.Name));
}
