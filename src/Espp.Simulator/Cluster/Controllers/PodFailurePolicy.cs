using System.Text.Json.Nodes;
using Espp.Manifests;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>Reads a Job's <c>podFailurePolicy</c>.</summary>
internal static class PodFailurePolicy
{
    /// <summary>Ignore, Count or FailJob, by the first rule that matches the failed pod.</summary>
    public static string ActionFor(JsonObject job, JsonObject pod) =>
        job.Items("spec.podFailurePolicy.rules")
            .FirstOrDefault(rule => MatchesCondition(rule, pod) || MatchesExitCode(rule, pod))
            .Text("action") ?? "Count";

    private static bool MatchesCondition(JsonObject rule, JsonObject pod) =>
        rule.Items("onPodConditions")
            .Any(pattern => pod.Condition(pattern.Text("type") ?? "").Text("status") == (pattern.Text("status") ?? "True"));

    private static bool MatchesExitCode(JsonObject rule, JsonObject pod) =>
        rule["onExitCodes"] is { } codes
        && pod.Items("status.containerStatuses")
            .Where(container => codes.Text("containerName") is not { } name || container.Text("name") == name)
            .Select(container => container.Text("state.terminated.exitCode"))
            .Any(code => code is not (null or "0") && codes.Texts("values").Contains(code) == (codes.Text("operator") == "In"));
}
