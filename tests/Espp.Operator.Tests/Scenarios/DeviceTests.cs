using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;
using static Espp.Operator.Tests.Harness.DeviceManifests;

namespace Espp.Operator.Tests.Scenarios;

public sealed class DeviceTests : OperatorScenario
{
    private IEnumerable<JsonObject> Allocated =>
        Cluster.List(ResourceKind.ResourceClaim).Where(claim => claim.At("status.allocation") is not null);

    [Theory, EveryBackend]
    public async Task A_dearer_gang_takes_claimed_GPUs_and_they_are_released_and_allocated_again(Backend backend)
    {
        await GivenTwoNodesOfFourGpus(backend);
        await StartOperator();
        Cluster.Apply(
            Deployment("batch", 4, Claiming("two")).Annotated("espp.dev/gang", "true").Annotated("espp.dev/service-class", "cheap")
        );
        await UntilReady("batch", 4);
        await UntilOnlyHolders("batch", devices: 8);

        await Place(Packed("train", "dear", 3));

        await UntilOnlyHolders("train", devices: 6);
        Assert.Equal(4, Disrupted.Count);
        Cluster.Delete(ResourceKind.ElasticService, "train");
        await UntilReady("batch", 4);
        await UntilOnlyHolders("batch", devices: 8);
        await UntilSettled();
    }

    [Theory, EveryBackend]
    public async Task Killed_between_allocation_and_bind_it_leaks_no_device(Backend backend)
    {
        await KilledBeforeItsBinds(backend);
        Cluster.Patch(ResourceKind.Node, "b", "spec: {unschedulable: true}");

        RunOperator(await Gateway.OpenAsync(Cluster));

        await Eventually(() => Assert.Empty(Allocated));
        Assert.Empty(EverBound);
        await Place(Packed("small", "cheap", 2));
        await UntilOnlyHolders("small", devices: 4);
    }

    [Theory, EveryBackend]
    public async Task Killed_between_allocation_and_bind_it_finishes_where_it_can(Backend backend)
    {
        await KilledBeforeItsBinds(backend);

        RunOperator(await Gateway.OpenAsync(Cluster));

        await UntilPlaced("train");
        await UntilOnlyHolders("train", devices: 8);
    }

    [Theory]
    [InlineData(Backend.Embedded, "/binding", 0)]
    [InlineData(Backend.Embedded, "/status", 3)]
    [InlineData(Backend.ControlPlane, "/binding", 0)]
    [InlineData(Backend.ControlPlane, "/status", 3)]
    public async Task A_failed_write_leaves_no_device_held(Backend backend, string failing, int after)
    {
        await GivenTwoNodesOfFourGpus(backend);
        var refusals = Operator.Fail(
            request => request.Path.EndsWith(failing, StringComparison.Ordinal) && (Gateway.IsBind(request) || IsAllocation(request)),
            Fault.Conflict,
            after
        );
        await StartOperator(Brisk with { FailureBackoff = TimeSpan.FromSeconds(3) });
        Cluster.Apply(Packed("train", "dear", 4));

        await refusals.UntilStruck();
        await Eventually(() => Assert.Contains(Plans, plan => plan.Text("status.phase") == "Failed"));
        await Eventually(() => Assert.Empty(Allocated));

        Assert.Empty(EverBound);
        refusals.Lift();
        await UntilPlaced("train");
        await UntilOnlyHolders("train", devices: 8);
    }

    [Theory, EveryBackend]
    public async Task An_allocation_carries_the_configuration_tolerations_and_shares(Backend backend)
    {
        await GivenTwoNodesOfFourGpus(backend);
        var config = $"[{{opaque: {{driver: {Gpu}, parameters: {{mode: shared}}}}}}]";
        var request =
            "capacity: {requests: {memory: 10Gi}}, tolerations: [{key: hot, operator: Exists, effect: NoExecute, tolerationSeconds: 60}]";
        var claim = Manifest(ResourceKind.ResourceClaim, "shared")
            .Set("spec", ClaimTemplate("shared", request).At("spec.spec"))
            .With("spec.devices.config", config);
        Cluster.Apply(
            GpuClass().With("spec.config", config),
            Node("c", cpu: 8),
            Gpus("c", 1, "allowMultipleAllocations: true, capacity: {memory: {value: 80Gi}}"),
            claim
        );
        await StartOperator();

        Cluster.Apply(Deployment("notebook", 2, Template(cpu: 1).With("spec.resourceClaims", "[{name: gpu, resourceClaimName: shared}]")));

        await UntilReady("notebook", 2);
        var status = Assert.Single(Allocated).At("status");
        var result = status.At("allocation.devices.results.0");
        Assert.Equal(["FromClass", "FromClaim"], status.Items("allocation.devices.config").Select(each => each.Text("source")));
        Assert.Equal(("10737418240", 60), (result.Text("consumedCapacity.memory"), result.Number("tolerations.0.tolerationSeconds")));
        Assert.Equal(["c", "c"], Cluster.NodesOf("notebook"));
        Assert.Equal(2, status.Items("reservedFor").Count());
    }

    [Theory, EveryBackend]
    public async Task An_extended_resource_gets_a_claim_that_its_pod_names_even_after_a_failed_bind(Backend backend)
    {
        await GivenTwoNodesOfFourGpus(backend);
        Cluster.Apply(GpuClass().Set("spec.extendedResourceName", "example.com/gpu"));
        Assert.SkipWhen(
            Cluster.Find(ResourceKind.DeviceClass, Gpu).Text("spec.extendedResourceName") is null,
            "This Kubernetes drops extendedResourceName."
        );
        var template = Template(cpu: 1)
            .With("spec.initContainers", "[{name: check, image: pause, resources: {limits: {example.com/gpu: '3'}}}]");
        template.Items("spec.containers").First().With("resources.limits", "{example.com/gpu: '2'}");
        Operator.Fail(Gateway.IsBind, Fault.Conflict, times: 1);
        await StartOperator();

        await Place(Service("legacy", "cheap", 1, template));

        await UntilOnlyHolders("legacy", devices: 3);
        var named = Cluster.Pods("legacy")[0].ToJson().At("status.extendedResourceClaimStatus");
        Assert.Equal(Assert.Single(Allocated).Text("metadata.name"), named.Text("resourceClaimName"));
        Assert.Equal(3, named.Items("requestMappings").Count());
    }

    private static bool IsAllocation(ApiRequest request) =>
        request.Path.Contains("/resourceclaims/", StringComparison.Ordinal)
        && JsonNode.Parse(request.Body ?? "{}"u8.ToArray()).At("status.allocation") is not null;

    private static JsonObject Packed(string name, string serviceClass, int pods) =>
        Service(name, serviceClass, pods, Claiming("two")).Set("spec.placement.antiCollocation.maxPerDomain", 0);

    private async Task GivenTwoNodesOfFourGpus(Backend backend)
    {
        static JsonObject Priced(string name, int price) => Class(name, 0).With("spec.hourlyPrice", $"{{{Gpu}: {price}}}");
        await Given(backend, Node("a", cpu: 8), Node("b", cpu: 8), Priced("cheap", 1), Priced("dear", 4));
        Cluster.Api.SkipUnlessDevicesAreServed();
        Cluster.Apply(GpuClass(), Gpus("a", 4), Gpus("b", 4), ClaimTemplate("two", "count: 2"));
    }

    private async Task KilledBeforeItsBinds(Backend backend)
    {
        await GivenTwoNodesOfFourGpus(backend);
        var binds = Operator.Hold(Gateway.IsBind);
        var first = RunOperator(Operator);
        Cluster.Apply(Packed("train", "dear", 4));
        await binds.UntilStruck();
        Assert.Equal(4, Allocated.Count());
        await first.KillAsync();
    }

    /// <summary>As a kubelet needs it: each allocation is protected, reserved for a bound pod, and on that pod's node.</summary>
    private Task UntilOnlyHolders(string app, int devices) =>
        Eventually(() =>
        {
            var (claims, nodes) = (Allocated.ToList(), Cluster.Pods(app).ToDictionary(pod => pod.Uid, pod => pod.NodeName));
            var held = claims
                .SelectMany(claim => claim.Items("status.allocation.devices.results"))
                .Select(result => (result.Text("pool"), result.Text("device")))
                .ToList();
            Assert.Equal((devices, devices), (held.Count, held.Distinct().Count()));
            Assert.All(claims, claim =>
            {
                var node = nodes.GetValueOrDefault(claim.Text("status.reservedFor.0.uid") ?? "");
                Assert.Equal(
                    (node, node),
                    (
                        claim.Text("status.allocation.devices.results.0.pool"),
                        claim.Text("status.allocation.nodeSelector.nodeSelectorTerms.0.matchFields.0.values.0")
                    )
                );
                Assert.Contains("resource.kubernetes.io/delete-protection", claim.Texts("metadata.finalizers"));
            });
        });
}
