using System.Globalization;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Operator.Tests.Soak;

/// <summary>A PlacementPlan as the API holds it, read without the operator's types.</summary>
internal sealed class StoredPlan
{
    public StoredPlan(StoredObject stored)
    {
        var json = stored.ToJson();
        var states = json.Texts("status.actionStates").ToList();
        Name = stored.Name;
        CreatedAt = DateTimeOffset.Parse(json.Text("metadata.creationTimestamp")!, CultureInfo.InvariantCulture);
        Purpose = json.Text("spec.purpose");
        Actions = [.. json.Items("spec.actions").Select((action, index) => new StoredAction(action, states.ElementAtOrDefault(index)))];
    }

    public string Name { get; }

    public DateTimeOffset CreatedAt { get; }

    public string? Purpose { get; }

    /// <summary>It disturbs sets in order to make room, and not because their tenants asked.</summary>
    public bool IsForOthers => Purpose is "Optimize" or "Release";

    public IReadOnlyList<StoredAction> Actions { get; }

    public IEnumerable<StoredAction> Binds => Actions.Where(action => action.Type == "Bind");

    public IEnumerable<StoredAction> Evictions => Actions.Where(action => action.Type == "Evict");

    /// <summary>A plan runs from when it is written until its stored status says otherwise.</summary>
    public static IEnumerable<StoredPlan> RunningIn(ObjectStore store) =>
        store.All(ResourceKind.PlacementPlan).Where(plan => plan.Phase is "" or "Executing").Select(plan => new StoredPlan(plan));

    public bool Evicts(StoredObject pod) => Evictions.Any(eviction => eviction.Uid == pod.Uid);

    public bool Moves(string? uid) => Binds.Any(bind => bind.Replaces == uid);
}

/// <param name="state">Null until the plan has a status.</param>
internal sealed class StoredAction(JsonObject json, string? state)
{
    public string? State => state;

    public string? Type => json.Text("type");

    public string Tenant => json.Text("set")!.Split('/')[^1];

    public bool IsForLonePod => json.Text("set")!.StartsWith("Pod/", StringComparison.Ordinal);

    public string? Component => json.Text("component");

    public string? Uid => json.Text("uid");

    public string? Node => json.Text("node");

    public string? Replaces => json.Text("replaces");

    public Amounts Requests => Amounts.Of(json, "requests");
}
