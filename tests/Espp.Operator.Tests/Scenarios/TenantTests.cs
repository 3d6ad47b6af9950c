using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class TenantTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task A_class_serves_only_the_namespaces_that_it_selects(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4), Class("premium", 8).Set("spec.namespaceSelector.matchLabels.plan", "premium"));
        Cluster.Apply(
            Service("shop", "premium", replicas: 1, cpu: 1),
            Pod("lone", Template(cpu: 1).Labelled("app", "lone").Annotated("espp.dev/service-class", "premium"))
        );
        await UntilWaiting("shop", "namespaceSelector");
        await UntilSettled(after: Brisk.LonePodDelay);
        Assert.Empty(EverBound);

        Cluster.Patch(ResourceKind.Namespace, Cluster.Namespace, "metadata: {labels: {plan: premium}}");

        await UntilPlaced("shop");
        await UntilReady("lone", 1);
    }

    [Theory, EveryBackend]
    public async Task A_selector_reaches_only_its_own_namespace(Backend backend)
    {
        await Running(backend, [.. Nodes(2, cpu: 4), Service("web", "gold", Selecting("web", 2))]);
        var elsewhere = Cluster.AddNamespace();

        Cluster.Apply(
            Pod("here", Template(cpu: 1).Labelled("app", "web")),
            Pod("there", Template(cpu: 1).Labelled("app", "web")).Set("metadata.namespace", elsewhere)
        );

        await Eventually(() => Assert.NotNull(Cluster.Api.Find(ResourceKind.Pod.Path(elsewhere, "there")).Text("spec.nodeName")));
        await UntilWaiting("web");
        await UntilSettled();
        Assert.Empty(Cluster.NodesOf("web"));
    }

    [Theory, EveryBackend]
    public async Task A_pod_claimed_by_two_services_is_reported_on_both(Backend backend)
    {
        await Running(
            backend,
            Node("a", cpu: 4),
            Service("left", "gold", Selecting("web", 1)),
            Service("right", "silver", Selecting("web", 1)),
            Pod("web", Template(cpu: 1).Labelled("app", "web"))
        );

        await UntilWaiting("left", "claimed.*right");
        await UntilWaiting("right", "claimed.*left");
        Assert.Empty(EverBound);

        Cluster.Delete(ResourceKind.ElasticService, "right");
        await UntilPlaced("left");
    }

    [Theory, EveryBackend]
    public async Task A_class_caps_what_each_namespace_holds(Backend backend)
    {
        await Running(backend, Node("a", cpu: 16), Class("capped", 1).Set("spec.namespaceLimits.cpu", "4"));
        var elsewhere = Cluster.AddNamespace();
        await Place(Service("first", "capped", replicas: 1, cpu: 3));

        Cluster.Apply(
            Service("second", "capped", replicas: 1, cpu: 2),
            Service("theirs", "capped", replicas: 1, cpu: 4).Set("metadata.namespace", elsewhere)
        );

        await UntilWaiting("second", "limit");
        await Eventually(() =>
            Assert.Equal("Placed", Cluster.Api.Find(ResourceKind.ElasticService.Path(elsewhere, "theirs")).Text("status.phase"))
        );
        Cluster.Delete(ResourceKind.ElasticService, "first");
        await UntilPlaced("second");
    }

    [Theory, EveryBackend]
    public async Task A_template_that_pod_security_rejects_shows_in_the_status(Backend backend)
    {
        await Running(backend, Node("a", cpu: 4));
        Cluster.Patch(ResourceKind.Namespace, Cluster.Namespace, "metadata: {labels: {pod-security.kubernetes.io/enforce: baseline}}");

        Cluster.Apply(Service("shop", "gold", 1, Template(cpu: 1).Set("spec.hostNetwork", true)));

        await UntilWaiting("shop", "violates PodSecurity");
    }

    [Theory, EveryBackend]
    public async Task A_quota_that_admits_part_of_a_set_shows_in_the_status_and_nothing_is_bound(Backend backend)
    {
        await Running(backend, [.. Nodes(3, cpu: 4), Manifest(ResourceKind.ResourceQuota, "small").Set("spec.hard.pods", "2")]);

        Cluster.Apply(Service("shop", "gold", replicas: 3, cpu: 1));
        await UntilWaiting("shop", "quota");
        Assert.Empty(EverBound);

        Cluster.Delete(ResourceKind.ResourceQuota, "small");
        await UntilPlaced("shop");
    }
}
