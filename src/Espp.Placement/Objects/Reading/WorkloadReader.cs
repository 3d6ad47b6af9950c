namespace Espp.Placement.Objects.Reading;

/// <summary>Readers of the small kinds that surround pods.</summary>
internal static class WorkloadReader
{
    public static ClusterNamespace Namespace(Field json)
    {
        var key = json.ClusterKey();

        return new()
        {
            Key = key,
            Uid = json.Uid(),
            Labels = json["metadata"]["labels"].AsLabels().With(ClusterNamespace.NameLabel, key.Name),
        };
    }

    public static DisruptionBudget Budget(Field json)
    {
        var (spec, status) = (json["spec"], json["status"]);
        var alwaysEvictsUnready = spec["unhealthyPodEvictionPolicy"].Text == "AlwaysAllow";
        var isStale = (status["observedGeneration"].Integer ?? 0) < json["metadata"]["generation"].Integer;
        return new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            Selector = spec["selector"].AsSelector(),
            DisruptionsAllowed = isStale ? 0 : status["disruptionsAllowed"].Count ?? 0,
            MinAvailable = PortionOf(spec["minAvailable"]),
            MaxUnavailable = PortionOf(spec["maxUnavailable"]),
            AlwaysEvictsUnready = alwaysEvictsUnready,
            ExpectedPods = status["expectedPods"].Count ?? 0,
            HealthyPods = status["currentHealthy"].Count ?? 0,
            UnreadyPodsGoFree =
                alwaysEvictsUnready || (status["desiredHealthy"].Count is > 0 and var desired && status["currentHealthy"].Count >= desired),
        };
    }

    public static ResourceQuota Quota(Field json) =>
        new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            Unused =
            [
                .. json["status"]
                    ["hard"]
                    .Entries.Select(limit =>
                        (limit.Name, (limit.Value.Quantity ?? 0) - (json["status"]["used"][limit.Name].Quantity ?? 0))
                    ),
            ],
        };

    public static PriorityClass PriorityClass(Field json) =>
        new()
        {
            Key = json.ClusterKey(),
            Uid = json.Uid(),
            NeverPreempts = json["preemptionPolicy"].OneOf("Never", "PreemptLowerPriority") == "Never",
            IsDefault = json["globalDefault"].IsTrue,
            Value = json["value"].AsPriority() ?? 0,
        };

    public static Portion? PortionOf(Field field) =>
        field.Text switch
        {
            null => null,
            var text when int.TryParse(text, out var count) && count >= 0 => new(count, IsPercent: false),
            [.. var digits, '%'] when byte.TryParse(digits, out var percent) => new(percent, IsPercent: true),
            var text => throw field.Fault($"\"{text}\" is not a count or a percentage"),
        };
}
