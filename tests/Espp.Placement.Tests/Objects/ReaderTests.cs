using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Tests.Filters;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Objects;

public sealed class ReaderTests
{
    [Fact]
    public void A_heartbeat_changes_nothing_and_a_taint_does()
    {
        static Node At(string time, string effect) =>
            Read<Node>(
                $"{{metadata: {{name: a, resourceVersion: '{time}'}}, spec: {{taints: [{{key: k, effect: {effect}}}]}}, status: {{conditions: [{{type: Ready, status: 'True', lastHeartbeatTime: '{time}'}}]}}}}"
            );
        Assert.Equal(At("1", "NoSchedule"), At("2", "NoSchedule"));
        Assert.NotEqual(At("1", "NoSchedule"), At("1", "NoExecute"));
    }

    [Fact]
    public void Two_readings_of_any_object_are_equal() =>
        Assert.All(new RandomCluster(seed: 1, intricacy: 3).Manifests, manifest => Assert.Equal(Read(manifest), Read(manifest)));

    [Fact]
    public void Replicas_share_what_they_have_in_common()
    {
        var pods = Replicas("shared", 2, spec: Avoiding("shared", Zone));
        Assert.Same(pods[0].Labels, pods[1].Labels);
        Assert.Same(pods[0].Requests, pods[1].Requests);
        Assert.Same(pods[0].Constraints, pods[1].Constraints);
    }

    [Theory]
    [InlineData(
        "spec: {containers: [{}, {resources: {requests: {memory: 2GB}}}]}",
        "spec.containers[1].resources.requests.memory: \"2GB\" is not a quantity"
    )]
    [InlineData("spec: {containers: {name: main}}", "spec.containers: expected a list")]
    [InlineData("spec: {nodeSelector: [ssd]}", "spec.nodeSelector: expected a map")]
    [InlineData("spec: {tolerations: [{operator: exists}]}", "spec.tolerations[0].operator: \"exists\" is not one of")]
    [InlineData("metadata: {creationTimestamp: soon}", "metadata.creationTimestamp: expected a time")]
    [InlineData("[a]", "expected a map")]
    public void Bad_input_names_the_field(string yaml, string fault) =>
        Assert.StartsWith(fault, Assert.Throws<FormatException>(() => Read<Pod>(yaml)).Message, StringComparison.Ordinal);

    [Fact]
    public void A_field_of_any_wrong_type_is_read_or_named()
    {
        var random = new Random(1);
        string[] junk = ["null", "-3", "1e400", "true", "\"\"", "\"x\"", "[]", "[null]", "{}", "[[1]]"];
        foreach (
            var json in new RandomCluster(seed: 2, intricacy: 3).Manifests.Select(Json).SelectMany(json => Enumerable.Repeat(json, 40))
        )
        {
            var damaged = JsonNode.Parse(json.GetRawText())!;
            var fields = Descendants(damaged).ToList();
            fields[random.Next(fields.Count)].ReplaceWith(JsonNode.Parse(junk[random.Next(junk.Length)]));
            var kind = KubernetesKinds.All.First(kind => kind.Kind == json.GetProperty("kind").GetString());
            Assert.True(
                Record.Exception(() => kind.Read(JsonSerializer.SerializeToElement(damaged))) is null or FormatException,
                damaged.ToJsonString()
            );
        }

        static IEnumerable<JsonNode> Descendants(JsonNode node) =>
            (node as JsonArray ?? (node as JsonObject)?.Select(entry => entry.Value) ?? [])
                .OfType<JsonNode>()
                .SelectMany(child => Descendants(child).Append(child));
    }

    [Fact]
    public void A_pod_on_the_host_network_takes_its_container_ports() =>
        Assert.Equal(
            [new HostPort(53, "UDP", HostPort.AnyAddress)],
            Read<Pod>(
                "spec: {hostNetwork: true, containers: [{ports: [{containerPort: 53, protocol: UDP}]}], initContainers: [{ports: [{containerPort: 1}]}]}"
            ).Constraints.HostPorts
        );

    [Theory]
    [InlineData("espp.dev/do-not-evict: 'true'", true)]
    [InlineData("espp.dev/do-not-evict: 'false'", false)]
    [InlineData("karpenter.sh/do-not-disrupt: 'true'", true)]
    [InlineData("cluster-autoscaler.kubernetes.io/safe-to-evict: 'false'", true)]
    [InlineData("cluster-autoscaler.kubernetes.io/safe-to-evict: 'true'", false)]
    [InlineData("descheduler.alpha.kubernetes.io/prefer-no-eviction: ''", true)]
    public void Annotations_protect_a_pod(string annotation, bool isProtected) =>
        Assert.Equal(isProtected, Read<Pod>($"metadata: {{annotations: {{{annotation}}}}}").DoNotEvict);

    [Theory]
    [InlineData("spec: {schedulingGroup: {podGroupName: g}}", "Kubernetes")]
    [InlineData("metadata: {labels: {scheduling.x-k8s.io/pod-group: g}}", "SchedulerPlugins")]
    [InlineData("metadata: {annotations: {scheduling.k8s.io/group-name: g}}", "Volcano")]
    public void A_pod_joins_a_group_of_any_api(string yaml, string api) =>
        Assert.Equal(new GroupReference(Enum.Parse<GroupApi>(api), "g"), Read<Pod>(yaml).Group);

    [Theory]
    [InlineData("espp.dev/opening-cost: cheap")]
    [InlineData("espp.dev/opening-cost: '-1'")]
    [InlineData("espp.dev/opening-cost: 'NaN'")]
    [InlineData("espp.dev/size-factors: cpu")]
    [InlineData("espp.dev/size-factors: 'cpu=1,5'")]
    [InlineData("espp.dev/size-factors: 'cpu=2,cpu=3'")]
    public void A_bad_annotation_is_a_fault_on_a_usable_node(string annotation)
    {
        var node = ANode("a", annotations: annotation);
        Assert.StartsWith(annotation.Split(':')[0], node.Fault, StringComparison.Ordinal);
        Assert.Equal((0, 1000), (node.OpeningCost, node.SizeOf("cpu", 1000)));
    }

    [Fact]
    public void A_size_factor_never_shrinks_a_request()
    {
        var node = ANode("a", annotations: "espp.dev/size-factors: 'cpu=1.1, memory=0.5'");
        Assert.Equal((null, 1100, 1000), (node.Fault, node.SizeOf("cpu", 1000), node.SizeOf("memory", 1000)));
    }

    [Theory]
    [InlineData(2, 1)]
    [InlineData(1, 0)]
    public void A_budget_allows_nothing_while_its_status_is_behind(int observed, int allowed) =>
        Assert.Equal(
            allowed,
            Read<DisruptionBudget>(
                $"{{metadata: {{generation: 2}}, status: {{observedGeneration: {observed}, disruptionsAllowed: 1}}}}"
            ).DisruptionsAllowed
        );

    [Theory]
    [InlineData("None", "True", "", true, true)]
    [InlineData("LiveMigrate", "True", "migrationState: {targetNode: b}", false, false)]
    [InlineData("LiveMigrate", "True", "migrationState: {completed: true}", true, false)]
    [InlineData("LiveMigrateIfPossible", "False", "", false, true)]
    [InlineData("External", "False", "", false, false)]
    public void A_virtual_machine_moves_as_its_strategy_allows(
        string strategy,
        string condition,
        string state,
        bool migratable,
        bool evictable
    )
    {
        var machine = Read<VirtualMachineInstance>(
            $$"""
            metadata: {ownerReferences: [{kind: VirtualMachine, name: vm, controller: true}]}
            spec: {evictionStrategy: {{strategy}} }
            status: {conditions: [{type: LiveMigratable, status: '{{condition}}'}], {{state}} }
            """
        );
        Assert.Equal((migratable, evictable), (machine.Migratable, machine.StopsOnEviction));
    }
}
