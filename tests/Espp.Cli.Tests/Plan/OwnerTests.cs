using System.Text.Json.Nodes;
using Espp.Cli.Tests.Support;
using Espp.Manifests;
using static Espp.Cli.Tests.Support.Yaml;

namespace Espp.Cli.Tests.Plan;

/// <summary>Files that hold the owners of pods, their priority classes and their budgets.</summary>
public class OwnerTests : CliTest
{
    private static string JobPod =>
        Pod("train", 4, "a")
            .Replace("apps/v1, kind: ReplicaSet, name: train-abc", "batch/v1, kind: Job, name: train", StringComparison.Ordinal);

    private static string[] Contested => [Classes, Node("a", 4), JobPod, Service("dear", "gold", 1, 4)];

    [Fact]
    public async Task A_component_with_a_range_follows_the_Deployment_in_the_file()
    {
        var service = Selecting("app", "gold", 2).Replace("replicas: 2", "replicas: 2, maxReplicas: 5", StringComparison.Ordinal);

        var plan = await PlanOf(
            [Classes, Node("a", 4), Node("b", 4), Node("c", 4), service, Workload("apps/v1", "Deployment", "app", "replicas: 3", 1)]
        );

        Assert.Equal(["Bind app", "Bind app", "Bind app"], PlanTests.Changes(plan));
    }

    [Fact]
    public async Task A_Job_that_is_not_in_the_files_has_the_defaults_and_a_note_says_so()
    {
        var plan = await PlanOf(Contested);

        Assert.Equal(["Evict train-a", "Bind dear"], PlanTests.Changes(plan));
        Assert.EndsWith("the default backoffLimit: default/train.", plan.Text("notes.0"), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("backoffLimit: 0", "activeDeadlineSeconds: 600", 0)]
    [InlineData("activeDeadlineSeconds: 600", "backoffLimit: 0", 2)]
    public async Task Of_two_versions_of_a_Job_the_later_decides_whether_it_survives(string earlier, string later, int changes)
    {
        var plan = await PlanOf(
            [.. Contested, Workload("batch/v1", "Job", "train", earlier, 4), Workload("batch/v1", "Job", "train", later, 4)]
        );

        Assert.Equal(changes, PlanTests.Changes(plan).Count);
    }

    [Theory]
    [InlineData("priorityClassName: polite", false)]
    [InlineData("restartPolicy: Always", true)]
    public async Task A_PriorityClass_in_a_file_keeps_its_pods_from_preempting(string podField, bool isDefault)
    {
        var polite = $$"""
            apiVersion: scheduling.k8s.io/v1
            kind: PriorityClass
            metadata: {name: polite}
            preemptionPolicy: Never
            globalDefault: {{(isDefault ? "true" : "false")}}
            """;
        var dear = Service("dear", "gold", 1, 4).Replace("schedulerName: espp", podField, StringComparison.Ordinal);

        var plan = await PlanOf([Classes, Node("a", 4), Running("cheap", "silver", 4, "a"), dear, polite]);

        Assert.Empty(PlanTests.Changes(plan));
        Assert.Contains("preemptionPolicy is Never", plan.Text("waiting.0.message"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_PriorityClass_that_is_missing_is_named()
    {
        var dear = Service("dear", "gold", 1, 4).Replace("schedulerName: espp", "priorityClassName: polite", StringComparison.Ordinal);

        var plan = await PlanOf([Classes, Node("a", 4), dear]);

        Assert.Equal(["These PriorityClasses were not found, so their pods may preempt: polite."], plan.Texts("notes"));
    }

    [Fact]
    public async Task A_budget_without_a_status_counts_a_services_own_pods_once()
    {
        var first = await PlanOf([Classes, Node("a", 4), Service("cheap", "silver", 1, 4)]);
        var name = first.Text("changes.0.pod")!;
        var pod = $$"""
            apiVersion: v1
            kind: Pod
            metadata:
              name: {{name}}
              labels: {app: cheap, espp.dev/service: cheap, espp.dev/component: main, espp.dev/template-hash: "{{name.Split('-')[2]}}"}
              ownerReferences: [{ {{Ours}}, kind: ElasticService, name: cheap, uid: cheap, controller: true}]
            spec: {schedulerName: espp, nodeName: a, containers: [{name: main, resources: {requests: {cpu: 4} } }]}
            """;
        var service = Service("cheap", "silver", 1, 4).Replace("{name: cheap ", "{name: cheap, uid: cheap ", StringComparison.Ordinal);
        const string Budget = """
            apiVersion: policy/v1
            kind: PodDisruptionBudget
            metadata: {name: cheap}
            spec: {maxUnavailable: 1, selector: {matchLabels: {app: cheap}}}
            """;

        var plan = await PlanOf([Classes, Node("a", 4), service, pod, Budget, Service("dear", "gold", 1, 4)]);

        Assert.Equal(["Evict cheap", "Bind dear"], PlanTests.Changes(plan));
    }

    [Fact]
    public Task A_faulty_field_of_a_Job_is_named() =>
        AssertRefused(
            $"plan -f {Save(Workload("batch/v1", "Job", "train", "backoffLimit: six", 1))}",
            "1.yaml:1: Job train: spec.backoffLimit: \"six\" is not a whole number"
        );

    private async Task<JsonNode> PlanOf(string[] documents) => (await Espp($"plan -f {Save(documents)} -o json")).Json;
}
