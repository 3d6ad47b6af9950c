namespace Espp.Placement.Objects.Reading;

/// <summary>Readers of what several kinds have.</summary>
internal static class CommonFields
{
    public static ObjectKey NamespacedKey(this Field json) => new(json["metadata"]["namespace"].WordOrNull ?? "default", json.Name());

    public static ObjectKey ClusterKey(this Field json) => ObjectKey.ClusterScoped(Pool.Share(json.Name()));

    /// <summary>A manifest has no UID, yet pods are told apart by it.</summary>
    public static string Uid(this Field json) =>
        json["metadata"]["uid"].Text is { Length: > 0 } uid ? uid : json.NamespacedKey().ToString();

    public static Field Annotation(this Field json, string name) => json["metadata"]["annotations"][name];

    public static string? QueueName(this Field json) => json["metadata"]["labels"][Names.QueueLabel].WordOrNull;

    public static bool IsDeleting(this Field json) => json["metadata"]["deletionTimestamp"].Exists;

    public static Field Condition(this Field json, string type) =>
        json["status"]["conditions"].Items.FirstOrDefault(condition => condition["type"].Text == type);

    public static bool HasCondition(this Field json, string type) => json.Condition(type)["status"].Text == "True";

    public static T WithMetadata<T>(this T owner, Field json)
        where T : GangOwner =>
        owner with
        {
            Uid = json.Uid(),
            Annotations = json["metadata"]["annotations"].AsLabels(Names.Prefix),
            QueueName = json.QueueName(),
            CreatedAt = json["metadata"]["creationTimestamp"].Time ?? default,
        };

    public static int? AsPriority(this Field field) =>
        field.Integer is { } number ? (int)Math.Clamp(number, int.MinValue, int.MaxValue) : null;

    public static Owner? Controller(this Field json) =>
        json["metadata"]["ownerReferences"].Items.FirstOrDefault(owner => owner["controller"].IsTrue) is { Exists: true } controller
            ? Pool.Share(
                new Owner(
                    controller["kind"].Word,
                    controller["name"].Text ?? "",
                    controller["uid"].Text ?? "",
                    IsBatch: controller["apiVersion"].Text?.StartsWith("batch.", StringComparison.Ordinal) != true
                )
            )
            : null;

    public static Labels AsLabels(this Field map, string prefix = "") =>
        !map.Exists
            ? Labels.None
            : Pool.Share(
                new Labels(
                    map.Entries.Where(entry => entry.Name.StartsWith(prefix, StringComparison.Ordinal))
                        .Select(entry => KeyValuePair.Create(entry.Name, entry.Value.Word))
                )
            );

    public static long? AsAmount(this Field field, string resource) =>
        field.Quantity is { } exact ? Quantity.RoundUp(resource, exact) : null;

    public static LabelSelector? AsSelector(this Field selector) =>
        !selector.Exists
            ? null
            : new()
            {
                MatchLabels = selector["matchLabels"].AsLabels(),
                MatchExpressions = selector["matchExpressions"].List(AsRequirement),
            };

    public static NodeSelector? AsNodeSelector(this Field selector) =>
        selector.Exists ? new(selector["nodeSelectorTerms"].List(AsNodeTerm)) : null;

    public static Toleration AsToleration(this Field toleration) =>
        new(
            toleration["key"].Word,
            toleration["operator"].OneOf("Equal", "Exists", "Gt", "Lt") ?? "Equal",
            toleration["value"].Word,
            toleration["effect"].Word
        );

    public static NodeTerm AsNodeTerm(this Field term) =>
        new(term["matchExpressions"].List(AsRequirement), term["matchFields"].List(AsRequirement));

    private static LabelRequirement AsRequirement(Field requirement) =>
        new()
        {
            Key = requirement["key"].Word,
            Operator = requirement["operator"].OneOf("In", "NotIn", "Exists", "DoesNotExist", "Gt", "Lt")
                ?? throw requirement.Fault("needs an operator"),
            Values = requirement["values"].Words,
        };

    private static string Name(this Field json) => json["metadata"]["name"].Text ?? json["metadata"]["generateName"].Text ?? "";
}
