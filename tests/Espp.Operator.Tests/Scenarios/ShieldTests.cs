using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>Pods that would lose data or work are no victims, unless their tenant or their class says that they may be.</summary>
public sealed class ShieldTests : OperatorScenario
{
    private static JsonObject WithScratch => Template(cpu: 4).With("spec.volumes", "[{name: scratch, emptyDir: {}}]");

    [Theory, EveryBackend]
    public async Task An_empty_dir_shields_a_set_unless_an_annotation_or_its_class_lifts_that(Backend backend)
    {
        const string Safe = "cluster-autoscaler.kubernetes.io/safe-to-evict";
        await Running(backend, [.. Nodes(5, cpu: 4), Class("scratch", 1).Set("spec.evictLocalStorage", true)]);
        await Place(
            Service("shielded", "silver", 1, WithScratch),
            Service("ours", "silver", 1, WithScratch.Annotated("espp.dev/do-not-evict", "false")),
            Service("pod", "silver", 1, WithScratch.Annotated(Safe, "true")),
            Service("volume", "silver", 1, WithScratch.Annotated($"{Safe}-local-volumes", "scratch")),
            Service("class", "scratch", 1, WithScratch)
        );

        await Place(Service("launch", "platinum", replicas: 4, cpu: 4));

        await AssertNothingYieldsTo(Service("second", "platinum", replicas: 1, cpu: 4));
        Assert.Equal(["class", "ours", "pod", "volume"], Disrupted.Order());
    }

    [Theory, EveryBackend]
    public async Task Another_operator_s_run_once_pod_is_neither_evicted_nor_moved(Backend backend)
    {
        var workflows = new ResourceKind("v1", "ConfigMap", "configmaps");
        await Running(backend, Node("a", cpu: 4), Manifest(workflows, "workflow"));
        var step = Pod("step", Template(cpu: 1).Labelled("app", "step").Set("spec.restartPolicy", "Never"));
        Cluster.Apply(step.OwnedBy(Cluster.Find(workflows, "workflow")!));
        await UntilReady("step", 1);
        Cluster.Apply(Node("spare", cpu: 2));

        await AssertNothingYieldsTo(Service("launch", "platinum", replicas: 1, cpu: 4));
    }
}
