using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class SchedulerNameTests : OperatorScenario
{
    private static readonly ResourceKind DaemonSet = new("apps/v1", "DaemonSet", "daemonsets");

    [Theory, EveryBackend]
    public async Task It_binds_the_pods_of_its_own_names_and_no_others(Backend backend)
    {
        await Running(backend, Brisk with { SchedulerNames = ["volcano"] }, Node("a", cpu: 4));

        Cluster.Apply(
            ((string[])["espp", "volcano", "another"]).Select(name => Deployment(name, 1, Template(cpu: 1).Set("spec.schedulerName", name)))
        );

        await UntilReady("espp", 1);
        await UntilReady("volcano", 1);
        await UntilSettled(after: Brisk.LonePodDelay);
        Assert.Empty(Cluster.NodesOf("another"));
    }

    [Fact]
    public async Task As_the_only_scheduler_it_runs_a_daemon_set_on_full_cordoned_and_unready_nodes()
    {
        var unnamed = Template(cpu: 1).Set("spec.schedulerName", null);
        await Running(
            Backend.ControlPlane,
            Brisk with { SchedulerNames = ["default-scheduler"] },
            Node("full", cpu: 2),
            Node("cordoned", cpu: 2).Set("spec.unschedulable", true),
            Node("new", cpu: 2).Set("status.conditions.0.status", "False"),
            Deployment("web", 2, unnamed)
        );
        await UntilReady("web", 2);

        var agent = unnamed.Copy().Labelled("app", "agent").Set("spec.priorityClassName", "system-node-critical");
        Cluster.Apply(Manifest(DaemonSet, "agent").Set("spec.selector.matchLabels.app", "agent").Set("spec.template", agent));

        await Waiting.Eventually(() => Assert.Equal(["cordoned", "full", "new"], Cluster.NodesOf("agent")));
        Assert.Equal(["web"], Disrupted);
    }
}
