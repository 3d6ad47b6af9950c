using Espp.Placement.Objects;
using Espp.Placement.Previews;
using Espp.Placement.Tests.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Disruptions;

public class ProtectionTests
{
    private const string Scratch = "volumes: [{name: tmp, emptyDir: {}}, {name: proxy, emptyDir: {}}]";
    private const string SafeToEvict = "cluster-autoscaler.kubernetes.io/safe-to-evict";

    private readonly World world = new World().Put(Node("a", 4), SelectorService("old", "silver", 1), Service("new", "platinum", 1, 4));

    [Theory]
    [InlineData("", "priorityClassName: system-cluster-critical", "system-critical priority")]
    [InlineData("", "priority: 2000001000", "system-critical priority")]
    [InlineData("espp.dev/do-not-evict: 'false'", "priorityClassName: system-node-critical", "system-critical priority")]
    [InlineData("", "restartPolicy: Never", "runs once, and Workflow flow may fail")]
    [InlineData("", "restartPolicy: OnFailure", "runs once, and Workflow flow may fail")]
    [InlineData("", Scratch, "emptyDir volume tmp")]
    [InlineData($"{SafeToEvict}-local-volumes: tmp", Scratch, "emptyDir volume proxy")]
    [InlineData($"{SafeToEvict}: 'false', espp.dev/do-not-evict: 'false'", "", "do-not-evict")]
    [InlineData($"{SafeToEvict}: 'true', espp.dev/do-not-evict: 'yes'", "", "do-not-evict")]
    [InlineData("karpenter.sh/do-not-disrupt: 'true'", "", "do-not-evict")]
    [InlineData("karpenter.sh/do-not-disrupt: 99999999h", "", "do-not-evict")]
    public void A_protected_pod_is_neither_evicted_nor_moved_and_the_reason_is_named(string annotations, string spec, string reason)
    {
        world.Put(Node("spare", 2), Victim(annotations, spec)).Settle();

        Assert.Empty(world.History);
        Assert.Contains(reason, Assert.Single(ProtectedSet.InTheWayOf(world.Set("new"), world.Context)).Reason);
    }

    [Theory]
    [InlineData("", "priority: 1000000000")]
    [InlineData("", "volumes: [{name: tmp, emptyDir: {medium: Memory}}]")]
    [InlineData("espp.dev/do-not-evict: 'false'", Scratch)]
    [InlineData("espp.dev/do-not-evict: 'False'", Scratch)]
    [InlineData($"{SafeToEvict}: 'true'", Scratch)]
    [InlineData($"{SafeToEvict}-local-volumes: 'tmp, proxy'", Scratch)]
    [InlineData("descheduler.alpha.kubernetes.io/evict: ''", Scratch)]
    public void An_unprotected_pod_is_evicted(string annotations, string spec) =>
        Assert.Equal(["evict old a", "bind new a"], world.Put(Victim(annotations, spec)).Settle().History);

    [Fact]
    public void A_class_lifts_the_shield_of_local_data_but_not_an_annotation()
    {
        world.Put(Class("silver", 1).With(spec => spec with { EvictLocalStorage = true }));
        Assert.Empty(world.Put(Victim("espp.dev/do-not-evict: 'true'", Scratch)).Settle().History);

        Assert.Equal(["evict old a", "bind new a"], world.Put(Victim("", Scratch)).Settle().History);
    }

    [Fact]
    public void Karpenters_duration_protects_until_it_has_passed()
    {
        Assert.Empty(world.Put(Victim("karpenter.sh/do-not-disrupt: 30m", "")).After(TimeSpan.FromMinutes(29)).History);
        Assert.Equal(["evict old a", "bind new a"], world.After(TimeSpan.FromMinutes(1)).History);
    }

    [Fact]
    public void A_Volcano_Job_is_not_taken_for_one_of_Kubernetes()
    {
        var pod = Victim("", "restartPolicy: Never", owner: "apiVersion: batch.volcano.sh/v1alpha1, kind: Job");

        Assert.Empty(world.Put(pod, Job("flow", 1, app: "other")).Settle().History);
    }

    [Fact]
    public void Only_sets_on_nodes_that_it_could_use_are_in_the_way()
    {
        world.Put(Victim("", Scratch), Node("small", 2), SelectorService("far", "silver", 1));
        world.Put(DeploymentPod("far", 0, 1, "small") with { DoNotEvict = true }).Settle();

        Assert.Equal(world.Set("old").Key, Assert.Single(ProtectedSet.InTheWayOf(world.Set("new"), world.Context)).Set);
    }

    [Theory]
    [InlineData("preemptionPolicy: Never")]
    [InlineData("priorityClassName: polite")]
    public void Nothing_is_evicted_or_moved_for_a_pod_that_never_preempts_but_it_takes_free_room(string spec)
    {
        var polite = Manifest.Read<PriorityClass>("{metadata: {name: polite}, preemptionPolicy: Never}");
        var service = Service("new", "platinum", 1, 4)
            .WithTemplate($$"""spec: {containers: [{resources: {requests: {cpu: 4} } }], {{spec}} }""");

        Assert.Empty(world.Put(polite, service, Node("spare", 2), Victim("", "")).Settle().History);
        Assert.Contains("preemptionPolicy is Never", world.WaitOf("new")!.Message);

        Assert.Equal(["bind new b"], world.Put(Node("b", 4)).Settle().History);
    }

    private static Pod Victim(string annotations, string spec, string owner = "kind: Workflow") =>
        Manifest.Read<Pod>(
                $$"""
                metadata:
                  name: old
                  labels: {app: old}
                  annotations: { {{annotations}} }
                  ownerReferences: [{ {{owner}}, name: flow, controller: true}]
                spec: {schedulerName: espp, containers: [{resources: {requests: {cpu: 2} } }], {{spec}} }
                """
            )
            .RunningOn("a", World.Start);
}
