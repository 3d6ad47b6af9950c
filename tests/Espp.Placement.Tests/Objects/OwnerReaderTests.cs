using Espp.Placement.Objects;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Objects;

public sealed class OwnerReaderTests
{
    private const string OnEviction = "onPodConditions: [{type: DisruptionTarget}]";
    private const string OnExit = "onExitCodes: {operator: In, values: [42]}";

    [Theory]
    [InlineData("", "Counted")]
    [InlineData($"{{action: Ignore, {OnEviction}}}", "Ignored")]
    [InlineData($"{{action: Count, {OnEviction}}}, {{action: Ignore, {OnEviction}}}", "Counted")]
    [InlineData($"{{action: FailJob, {OnEviction}}}", "Fatal")]
    [InlineData($"{{action: FailIndex, {OnEviction}}}", "Fatal")]
    [InlineData($"{{action: Ignore, {OnEviction}}}, {{action: FailJob, {OnExit}}}", "Ignored")]
    [InlineData($"{{action: FailJob, {OnExit}}}, {{action: Ignore, {OnEviction}}}", "Fatal")]
    [InlineData($"{{action: Count, {OnExit}}}, {{action: Ignore, {OnEviction}}}", "Counted")]
    [InlineData($"{{action: Ignore, {OnExit}}}", "Counted")]
    [InlineData("{action: Ignore, onPodConditions: [{type: DisruptionTarget, status: 'False'}]}", "Counted")]
    [InlineData($"{{action: FailJob, onPodConditions: [{{type: ConfigIssue}}]}}, {{action: Ignore, {OnEviction}}}", "Ignored")]
    [InlineData("{action: FailJob, onPodConditions: [{type: Ready, status: 'False'}]}", "Fatal")]
    public void The_first_failure_rule_that_may_match_decides(string rules, string effect) =>
        Assert.Equal(effect, Read<Job>($"spec: {{podFailurePolicy: {{rules: [{rules}]}}}}").EvictionEffect.ToString());

    [Theory]
    [InlineData("{spec: {}}", 6, true)]
    [InlineData("{spec: {}}", 7, false)]
    [InlineData("{spec: {backoffLimit: 0}}", 1, false)]
    [InlineData("{spec: {backoffLimit: 3}, status: {failed: 1, uncountedTerminatedPods: {failed: [x]}}}", 1, true)]
    [InlineData("{spec: {backoffLimit: 3}, status: {failed: 1, uncountedTerminatedPods: {failed: [x]}}}", 2, false)]
    [InlineData("{spec: {backoffLimitPerIndex: 1}, status: {failed: 50}}", 20, true)]
    [InlineData("{spec: {backoffLimitPerIndex: 1, backoffLimit: 5}}", 6, false)]
    [InlineData("{spec: {backoffLimitPerIndex: 0}}", 1, false)]
    public void A_Job_survives_as_many_evictions_as_it_has_retries_left(string job, int victims, bool survives) =>
        Assert.Equal(survives, Read<Job>(job).SurvivesEviction(Replicas("job", victims), uncounted: 0));

    [Theory]
    [InlineData(1, true)]
    [InlineData(2, false)]
    public void An_index_has_retries_of_its_own(int failures, bool survives)
    {
        var pod = Read<Pod>($"metadata: {{annotations: {{batch.kubernetes.io/job-index-failure-count: '{failures}'}}}}");

        Assert.Equal(survives, Read<Job>("spec: {backoffLimitPerIndex: 2}").SurvivesEviction([pod], uncounted: 0));
    }

    [Theory]
    [InlineData("{spec: {}}", 1)]
    [InlineData("{spec: {parallelism: 4, completions: 10}, status: {succeeded: 7}}", 3)]
    [InlineData("{spec: {parallelism: 4, completions: 10}, status: {succeeded: 7, uncountedTerminatedPods: {succeeded: [x]}}}", 2)]
    [InlineData("{spec: {parallelism: 4}, status: {succeeded: 1, active: 2}}", 2)]
    [InlineData("{spec: {parallelism: 4, suspend: true}}", 0)]
    [InlineData("{metadata: {annotations: {espp.dev/suspended-by: plan/0}}, spec: {parallelism: 4, suspend: true}}", 4)]
    [InlineData("{spec: {parallelism: 4}, status: {conditions: [{type: Failed, status: 'True'}]}}", 0)]
    public void A_Job_wants_the_pods_that_its_controller_would_run(string job, int replicas) =>
        Assert.Equal(replicas, Read<Job>(job).Replicas);

    [Theory]
    [InlineData("spec: {managedBy: kubernetes.io/job-controller}", true)]
    [InlineData("metadata: {ownerReferences: [{kind: CronJob, name: nightly, controller: true}]}", true)]
    [InlineData("metadata: {ownerReferences: [{kind: JobSet, name: train, controller: true}]}", false)]
    [InlineData("metadata: {labels: {kueue.x-k8s.io/queue-name: team}}", false)]
    [InlineData("spec: {managedBy: kueue.x-k8s.io/multikueue}", false)]
    [InlineData("spec: {suspend: true}", false)]
    public void A_Job_is_not_ours_to_suspend_where_another_decides_that(string job, bool maySuspend) =>
        Assert.Equal(maySuspend, Read<Job>(job).MayBeSuspended);

    [Theory]
    [InlineData("{}", 1)]
    [InlineData("{type: Recreate}", 7)]
    [InlineData("{rollingUpdate: {maxUnavailable: 0}}", 0)]
    [InlineData("{rollingUpdate: {maxUnavailable: 9}}", 7)]
    [InlineData("{rollingUpdate: {maxUnavailable: 50%}}", 3)]
    [InlineData("{rollingUpdate: {maxUnavailable: 10%, maxSurge: 0}}", 1)]
    public void A_Deployment_may_lack_as_many_pods_as_its_controller_allows(string strategy, int unavailable) =>
        Assert.Equal(unavailable, Read<Deployment>($"spec: {{replicas: 7, strategy: {strategy}}}").MaxUnavailable);

    [Fact]
    public void A_Deployments_ReplicaSet_has_its_revision_number()
    {
        const string Owners = "ownerReferences: [{kind: Deployment, name: web, controller: true}]";

        var replicaSet = Read<ReplicaSet>($"metadata: {{annotations: {{deployment.kubernetes.io/revision: '12'}}, {Owners}}}");

        Assert.Equal(("web", 12), (replicaSet.Deployment, replicaSet.RevisionNumber));
    }

    [Fact]
    public void A_Deployments_ReplicaSet_is_not_counted_again()
    {
        const string Spec = "spec: {template: {metadata: {labels: {app: web}}}}";

        Assert.Null(
            Read<ReplicaSet>($"{{metadata: {{ownerReferences: [{{kind: Deployment, controller: true}}]}}, {Spec}}}").TemplateLabels
        );
        Assert.Equal("web", Read<ReplicaSet>(Spec).TemplateLabels!["app"]);
    }

    [Theory]
    [InlineData("Job", "spec: {backoffLimit: many}", "spec.backoffLimit: \"many\" is not a whole number")]
    [InlineData("Job", "spec: {podFailurePolicy: {rules: [{action: ignore}]}}", "spec.podFailurePolicy.rules[0].action: \"ignore\" is not")]
    [InlineData("Job", "spec: {podFailurePolicy: {rules: {action: Ignore}}}", "spec.podFailurePolicy.rules: expected a list")]
    [InlineData("Deployment", "spec: {replicas: 1.5}", "spec.replicas: \"1.5\" is not a whole number")]
    [InlineData("StatefulSet", "spec: {podManagementPolicy: parallel}", "spec.podManagementPolicy: \"parallel\" is not one of")]
    [InlineData("PriorityClass", "preemptionPolicy: never", "preemptionPolicy: \"never\" is not one of")]
    [InlineData("Pod", "spec: {restartPolicy: never}", "spec.restartPolicy: \"never\" is not one of")]
    [InlineData("PodDisruptionBudget", "spec: {maxUnavailable: half}", "spec.maxUnavailable: \"half\" is not a count or a percentage")]
    [InlineData("ResourceQuota", "status: {hard: {cpu: lots}}", "status.hard.cpu: \"lots\" is not a quantity")]
    public void Bad_input_names_the_field(string kind, string fields, string fault) =>
        Assert.StartsWith(
            fault,
            Assert.Throws<FormatException>(() => Read($"{{kind: {kind}, {fields}}}")).Message,
            StringComparison.Ordinal
        );
}
