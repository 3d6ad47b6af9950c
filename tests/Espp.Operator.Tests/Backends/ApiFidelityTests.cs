using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Backends;

/// <summary>What the operator relies on in an API server. Passing on a real one too shows that the embedded cluster is faithful.</summary>
public sealed class ApiFidelityTests : Scenario
{
    private static JsonObject Unscheduled(string name, double cpu = 1) => Pod(name, Template(cpu).Labelled("app", name));

    [Theory, EveryBackend]
    public async Task A_binding_checks_its_precondition_copies_annotations_and_works_once(Backend backend)
    {
        await Given(backend, Node("a", cpu: 4), Unscheduled("web"));
        var binding = Manifest(new("v1", "Binding", "bindings"), "web").Set("target.name", "a").Annotated("note", "kept");

        Assert.Equal(409, Send("POST", "web/binding", binding.Copy().Set("metadata.resourceVersion", "1")).Code);
        Assert.Equal(201, Send("POST", "web/binding?dryRun=All", binding).Code);
        Assert.Empty(Cluster.NodesOf("web"));
        Assert.Equal(201, Send("POST", "web/binding", binding).Code);
        Assert.Equal(409, Send("POST", "web/binding", binding).Code);
        Assert.Equal(404, Send("POST", "gone/binding", binding.Copy().Set("metadata.name", "gone")).Code);

        var pod = Cluster.Find(ResourceKind.Pod, "web");
        Assert.Equal(
            ("a", "kept", "True"),
            (pod.Text("spec.nodeName"), pod.Text("metadata.annotations.note"), pod.Condition("PodScheduled").Text("status"))
        );
    }

    [Theory, EveryBackend]
    public async Task An_eviction_spends_the_disruption_budget(Backend backend)
    {
        JsonObject Member(string name) => ForeignPod(name, on: "a", cpu: 1).Labelled("app", "db");
        await Given(backend, Node("a", cpu: 4), Member("one"), Member("two"), Budget("db", minAvailable: 1));
        await Eventually(() => Assert.Equal(1, Cluster.Find(ResourceKind.DisruptionBudget, "db").Number("status.disruptionsAllowed")));

        Assert.Equal(201, Cluster.Evict("one").Code);
        var refusal = Cluster.Evict("two");

        Assert.Equal((429, "DisruptionBudget"), (refusal.Code, refusal.ToJson().Text("details.causes.0.reason")));
        await Eventually(() => Assert.Null(Cluster.Find(ResourceKind.Pod, "one")));
    }

    [Theory, EveryBackend]
    public async Task The_pages_of_a_list_share_one_snapshot(Backend backend)
    {
        await Given(backend, Unscheduled("a"), Unscheduled("b"), Unscheduled("c"), Unscheduled("d"));
        var list = $"{ResourceKind.Pod.Path(Cluster.Namespace)}?limit=2&labelSelector=app notin (b)&fieldSelector=spec.nodeName=";

        var first = Cluster.Api.Find(list);
        Cluster.Delete(ResourceKind.Pod, "d");
        var second = Cluster.Api.Find($"{list}&continue={first.Text("metadata.continue")}");

        Assert.Equal(["a", "c", "d"], first.Items("items").Concat(second.Items("items")).Select(pod => pod.Text("metadata.name")));
        Assert.Null(second.Text("metadata.continue"));
    }

    [Theory, EveryBackend]
    public async Task A_watch_resumes_and_reports_leaving_its_selector_as_a_deletion(Backend backend)
    {
        await Given(backend, Unscheduled("web"));
        var since = Cluster.Find(ResourceKind.Pod, "web").Text("metadata.resourceVersion");
        Cluster.Patch(ResourceKind.Pod, "web", "metadata: {labels: {tier: front}}");
        Cluster.Patch(ResourceKind.Pod, "web", "metadata: {labels: {app: other}}");

        var url = $"{ResourceKind.Pod.Path(Cluster.Namespace)}?watch=true&labelSelector=app=web&resourceVersion={since}&timeoutSeconds=1";
        using var stream = new StreamReader(Cluster.Api.Send(new("GET", url)).Events!);
        var events = (await stream.ReadToEndAsync(TestContext.Current.CancellationToken))
            .Trim()
            .Split('\n')
            .Select(line => JsonNode.Parse(line));

        Assert.Equal(
            [("MODIFIED", "web"), ("DELETED", "web")],
            events.Select(seen => (seen.Text("type"), seen.Text("object.metadata.labels.app")))
        );
    }

    [Theory, EveryBackend]
    public async Task Spec_status_and_scale_are_written_apart(Backend backend)
    {
        await Given(backend, Service("shop", null, replicas: 2, cpu: 1).With("spec.misspelt", "1"));
        var created = Cluster.Find(ResourceKind.ElasticService, "shop")!;

        Cluster.Patch(ResourceKind.ElasticService, "shop", "status: {pods: ignored}");
        Cluster.Patch(ResourceKind.ElasticService, "shop/status", "{status: {phase: Pending}, spec: {serviceClassName: ignored}}");
        Cluster.Patch(ResourceKind.ElasticService, "shop/scale", "spec: {replicas: 5}");
        Cluster.Edit(ResourceKind.ElasticService, "shop", "spec.components.0.replicas", 3);

        var expected = created["spec"]!.AsObject().Copy().Set("scale.replicas", 5).Set("components.0.replicas", 3);
        var service = Cluster.Find(ResourceKind.ElasticService, "shop");
        Assert.Equal(("Allowed", null), (created.Text("spec.placement.migration"), created.Text("spec.misspelt")));
        Assert.Equal(
            (expected.ToJsonString(), """{"phase":"Pending"}"""),
            (service.At("spec")!.ToJsonString(), service.At("status")!.ToJsonString())
        );
        Assert.Equal(3, service.Number("metadata.generation"));
        Assert.Equal(409, Cluster.Api.Send(new("PUT", ResourceKind.ElasticService.Path(Cluster.Namespace, "shop"), created.ToUtf8())).Code);
    }

    [Theory, EveryBackend]
    public async Task A_strategic_patch_merges_conditions_by_type(Backend backend)
    {
        await Given(backend, Unscheduled("web"));

        foreach (
            var condition in (string[])
                ["{type: PodScheduled, status: 'False', reason: Old}", "{type: Other, status: 'True'}", "{type: PodScheduled, reason: New}"]
        )
        {
            Cluster.Api.Patch(
                ResourceKind.Pod.Path(Cluster.Namespace, "web/status"),
                Yaml($"status: {{conditions: [{condition}]}}")!,
                ApiRequest.StrategicPatch
            );
        }

        var pod = Cluster.Find(ResourceKind.Pod, "web");
        Assert.Equal(
            ("False", "New", "True"),
            (
                pod.Condition("PodScheduled").Text("status"),
                pod.Condition("PodScheduled").Text("reason"),
                pod.Condition("Other").Text("status")
            )
        );
    }

    [Theory, EveryBackend]
    public async Task A_pod_requests_its_limits_and_fails_on_a_full_node(Backend backend)
    {
        await Given(backend, Node("a", cpu: 4), ForeignPod("first", on: "a", cpu: 3));
        Cluster.Apply(ForeignPod("second", on: "a", cpu: 0).With("spec.containers.0.resources", "limits: {cpu: '2'}"));

        await Eventually(() => Assert.Equal("OutOfcpu", Cluster.Find(ResourceKind.Pod, "second").Text("status.reason")));
    }

    [Theory, EveryBackend]
    public async Task Workloads_keep_their_pods_roll_out_and_take_them_along_when_deleted(Backend backend)
    {
        var template = Template(cpu: 1).Set("spec.nodeName", "a");
        await Given(backend, Node("a", cpu: 64), Deployment("web", 3, template), StatefulSet("db", 2, template), Job("batch", 2, template));
        await Eventually(() => Assert.Equal(7, Cluster.Pods().Count(pod => pod.IsReady)));
        var old = Cluster.Pods("db")[0];

        Cluster.Delete(ResourceKind.Pod, old.Name);
        Cluster.Apply(Deployment("web", 3, template.Labelled("version", "2")));
        Cluster.Delete(ResourceKind.Job, "batch");

        await Eventually(() =>
        {
            Assert.Equal(["2", "2", "2"], Cluster.Pods("web").Select(pod => pod.Labels.GetValueOrDefault("version")));
            Assert.Contains(Cluster.Pods("db"), pod => pod.Name == old.Name && pod.Uid != old.Uid);
            Assert.Empty(Cluster.Pods("batch"));
        });
    }

    private ApiReply Send(string method, string podPath, JsonObject body) =>
        Cluster.Api.Send(new(method, ResourceKind.Pod.Path(Cluster.Namespace, podPath), body.ToUtf8()));
}
