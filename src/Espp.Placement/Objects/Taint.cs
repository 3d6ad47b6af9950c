namespace Espp.Placement.Objects;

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
