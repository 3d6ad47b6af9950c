using System.Text.Json.Nodes;
using Espp.Manifests;

namespace Espp.Simulator.Cluster.Api;

/// <summary>The items of <c>status.conditions</c>.</summary>
internal static class Conditions
{
    /// <summary>On a pod: it was stopped through no fault of its own.</summary>
    public const string DisruptionTarget = "DisruptionTarget";

    public static JsonObject Of(string type, bool holds, DateTimeOffset since, string? reason = null) =>
        new JsonObject
        {
            ["type"] = type,
            ["status"] = holds ? "True" : "False",
            ["lastTransitionTime"] = since.ToTimestamp(),
        }.Set("reason", reason);

    public static bool Holds(this JsonObject json, string type) => json.Condition(type).Text("status") == "True";

    /// <summary>Adds the condition, in place of any of its type.</summary>
    public static void PutCondition(this JsonObject json, JsonObject condition)
    {
        var others = json.Items("status.conditions").Where(other => other.Text("type") != condition.Text("type"));
        json.Set("status.conditions", new JsonArray([.. others.Select(other => other.Copy()), condition]));
    }
}
