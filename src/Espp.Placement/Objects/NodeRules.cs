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

    public bool SelectorMatches(Node node)
    {
        foreach (var (key, value) in Selector.Entries)
        {
            if (node.Labels[key] != value)
            {
                return false;
            }
        }

        return true;
    }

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

internal sealed record Taint(string Key, string Value, string Effect)
{
    public const string NoSchedule = nameof(NoSchedule);
    public const string PreferNoSchedule = nameof(PreferNoSchedule);

    public static Taint Cordon { get; } = new("node.kubernetes.io/unschedulable", "", NoSchedule);

    public override string ToString() => Value.Length == 0 ? $"{Key}:{Effect}" : $"{Key}={Value}:{Effect}";
}

internal sealed record Toleration(string Key, string Operator, string Value, string Effect)
{
    public bool Tolerates(Taint taint) =>
        (Effect.Length == 0 || Effect == taint.Effect)
        && (Key.Length == 0 || Key == taint.Key)
        && Operator switch
        {
            "Exists" => true,
            "Gt" => LabelRequirement.Integer(taint.Value) > LabelRequirement.Integer(Value),
            "Lt" => LabelRequirement.Integer(taint.Value) < LabelRequirement.Integer(Value),
            _ => Value == taint.Value,
        };
}
