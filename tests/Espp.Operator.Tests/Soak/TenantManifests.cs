using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Soak;

/// <summary>What a tenant applies.</summary>
internal static class TenantManifests
{
    private const string PoliteClassName = "polite";
    private const string QueueLabel = "espp.dev/queue";

    /// <summary>The PriorityClass of the tenants that never preempt.</summary>
    public static JsonObject PoliteClass =>
        Manifest(ResourceKind.PriorityClass, PoliteClassName).Set("value", 0).Set("preemptionPolicy", "Never");

    public static JsonObject ToService(this Tenant tenant)
    {
        var main =
            tenant.Workload == Workload.Template
                ? Component("main", tenant.Declared, tenant.MainTemplate()).Set("minReplicas", tenant.PartialLevels ? 1 : null)
                : JsonPaths
                    .With("selector.matchLabels.role", tenant.Name)
                    .Set("name", "main")
                    .Set("replicas", tenant.Declared)
                    .Set("minReplicas", tenant.FollowsOwner ? Tenant.LeastFollowed : null)
                    .Set("maxReplicas", tenant.FollowsOwner ? Tenant.MostFollowed : null);
        JsonObject[] components = tenant.SideCpu == 0 ? [main] : [main, Component("side", 1, PodTemplate(tenant, tenant.SideCpu))];
        return Service(tenant.Name, tenant.Class, components)
            .Set("metadata.labels", tenant.Queue is null ? null : new JsonObject { [QueueLabel] = tenant.Queue.Name })
            .Set("spec.placement.migration", tenant.NeverMoves ? "Never" : "Allowed")
            .Set("spec.placement.partialLevels", tenant.PartialLevels);
    }

    /// <summary>The owner of the main pods, or the pods themselves where no controller makes them.</summary>
    public static IEnumerable<JsonObject> ToWorkload(this Tenant tenant) =>
        tenant.Workload switch
        {
            Workload.Deployment => [Deployment(tenant.Name, tenant.Kept, tenant.MainTemplate()).With("spec.strategy", tenant.Strategy)],
            Workload.StatefulSet => [StatefulSet(tenant.Name, tenant.Kept, tenant.MainTemplate())],
            Workload.Job => [ToJob(tenant)],
            Workload.RunOnce => Enumerable.Range(1, tenant.Kept).Select(number => RunOncePod(tenant, number)),
            _ => [],
        };

    public static JsonObject? ToBudget(this Tenant tenant)
    {
        var budget = Budget(tenant.Name, minAvailable: 1);
        return tenant.Budget switch
        {
            BudgetKind.OneAvailable => budget,
            BudgetKind.OneUnavailable => budget.Set("spec.minAvailable", null).Set("spec.maxUnavailable", 1),
            BudgetKind.HalfAvailable => budget.Set("spec.minAvailable", "50%"),
            _ => null,
        };
    }

    public static JsonObject MainTemplate(this Tenant tenant) =>
        PodTemplate(tenant, tenant.Cpu).Labelled("role", tenant.Name).Labelled("revision", $"{tenant.Revision}");

    private static JsonObject ToJob(Tenant tenant)
    {
        var policy = Yaml("{rules: [{action: Ignore, onPodConditions: [{type: DisruptionTarget}]}]}");
        return Job(tenant.Name, tenant.Kept, tenant.MainTemplate())
            .Set("spec.backoffLimit", tenant.BackoffLimit)
            .Set("spec.podFailurePolicy", tenant.IgnoresDisruptions ? policy : null)
            .Set("spec.activeDeadlineSeconds", tenant.HasDeadline ? 86_400 : null);
    }

    private static JsonObject RunOncePod(Tenant tenant, int number) =>
        Pod($"{tenant}-task-{number}", tenant.MainTemplate())
            .Set("spec.restartPolicy", "Never")
            .With(
                "metadata.ownerReferences",
                $"[{{apiVersion: example.com/v1, kind: Run, name: {tenant}, uid: {tenant}, controller: true}}]"
            );

    private static JsonObject PodTemplate(Tenant tenant, int cpu)
    {
        var priorityClass =
            tenant.IsCritical ? "system-cluster-critical"
            : tenant.NeverPreempts ? PoliteClassName
            : null;
        (string Key, string Value, bool Applies)[] annotations =
        [
            ("espp.dev/do-not-evict", "true", tenant.DoNotEvict),
            (Kubelets.StopSecondsAnnotation, Kubelets.WholeGracePeriod, tenant.StopsSlowly),
            (Kubelets.ExitCodeAnnotation, "0", tenant.ExitsCleanly),
        ];
        var template = Template(cpu)
            .Labelled("app", tenant.Name)
            .Set("spec.nodeSelector.disk", tenant.NeedsSsd ? "ssd" : null)
            .Set("spec.priorityClassName", priorityClass)
            .Set("spec.terminationGracePeriodSeconds", tenant.StopsSlowly ? 30 : 5);
        foreach (var (key, value, _) in annotations.Where(annotation => annotation.Applies))
        {
            template.Annotated(key, value);
        }

        return tenant.Queue is null ? template : template.Labelled(QueueLabel, tenant.Queue.Name);
    }
}
