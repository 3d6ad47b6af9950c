using System.Text.Json.Nodes;
using Espp.Manifests;

namespace Espp.Simulator.Cluster.Api;

/// <summary>One version of an object: its UTF-8 JSON, and the few fields that selectors and controllers read often.</summary>
internal sealed class StoredObject(ResourceKind kind, JsonObject json)
{
    public ResourceKind Kind { get; } = kind;

    public byte[] Utf8 { get; } = json.ToUtf8();

    /// <summary>Empty for a cluster-scoped object.</summary>
    public string Namespace { get; } = json.Text("metadata.namespace") ?? "";

    public string Name { get; } = json.Text("metadata.name") ?? "";

    public string Uid { get; } = json.Text("metadata.uid") ?? "";

    public long Version { get; } = json.Number("metadata.resourceVersion") ?? 0;

    public IReadOnlyDictionary<string, string> Labels { get; } = json.Map("metadata.labels");

    public Owner[] Owners { get; } =
    [
        .. json.Items("metadata.ownerReferences")
            .Select(owner => new Owner(owner.Text("kind") ?? "", owner.Text("name") ?? "", owner.Text("uid") ?? "")),
    ];

    public string[] Finalizers { get; } = [.. json.Texts("metadata.finalizers")];

    public bool IsTerminating { get; } = json.At("metadata.deletionTimestamp") is not null;

    /// <summary>Empty unless this is a bound pod.</summary>
    public string NodeName { get; } = json.Text("spec.nodeName") ?? "";

    public string NominatedNode { get; } = json.Text("status.nominatedNodeName") ?? "";

    public string SchedulerName { get; } = json.Text("spec.schedulerName") ?? "";

    public long Priority { get; } = json.Number("spec.priority") ?? 0;

    /// <summary>What a pod takes from its node.</summary>
    public Amounts Requests => field ??= Amounts.RequestedBy(ToJson());

    public string Phase { get; } = json.Text("status.phase") ?? "";

    public bool IsReady { get; } = json.Condition("Ready").Text("status") == "True";

    public bool IsBound => NodeName.Length > 0;

    public bool IsFinished => Phase is "Succeeded" or "Failed";

    /// <summary>Neither finished nor on its way out.</summary>
    public bool IsActive => !IsFinished && !IsTerminating;

    public string Path => Kind.Path(Namespace, Name);

    /// <summary>A fresh copy, which the caller may change.</summary>
    public JsonObject ToJson() => JsonNode.Parse(Utf8)!.AsObject();

    public override string ToString() => $"{Kind.Kind} {Namespace}/{Name}";
}

internal readonly record struct Owner(string Kind, string Name, string Uid);

/// <summary>A creation (no <paramref name="Before"/>), an update, or a removal (no <paramref name="After"/>).</summary>
internal sealed record StoreChange(StoredObject? Before, StoredObject? After)
{
    public StoredObject Latest => After ?? Before!;
}
