using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Install;

/// <summary>The operator under the chart's roles, as a real API server enforces them.</summary>
public sealed class AccountTests : OperatorScenario
{
    /// <summary>The kinds that the roles of the first release do not mention.</summary>
    private static readonly string[] LaterKinds =
    [
        "deployments",
        "deviceclasses",
        "jobs",
        "priorityclasses",
        "replicasets",
        "resourceclaims",
        "resourceclaimtemplates",
        "resourcequotas",
        "resourceslices",
        "servicequeues",
        "statefulsets",
        "virtualmachines",
    ];

    private static JsonObject[] Work =>
        [Service("work", "silver", Selecting("work", 2)), Job("work", 2, Template(cpu: 4)).Set("spec.backoffLimit", 0)];

    [Fact]
    public async Task The_chart_s_roles_let_it_read_every_kind_and_suspend_and_resume_a_job()
    {
        await Given(Backend.ControlPlane, [.. Tiers(), .. Nodes(2, cpu: 4), .. Work]);
        await StandInKubeVirt.InstallAsync(Cluster);
        Cluster.Apply(
            Deployment("web", 0, Template(cpu: 1)),
            StatefulSet("db", 0, Template(cpu: 1)),
            Manifest(StandInKubeVirt.VirtualMachine, "vm").Set("spec.runStrategy", "Halted"),
            Manifest(ResourceKind.ResourceQuota, "team").Set("spec.hard.secrets", "1")
        );
        await StartUnderTheChartsRoles(without: []);
        await UntilReady("work", 2);

        await Place(Service("launch", "platinum", replicas: 2, cpu: 4));

        await Eventually(() => Assert.Equal(2, Cluster.Pods("work").Count(pod => !pod.IsBound)));

        // It settles only once its cache holds every object of every kind that it watches.
        await UntilSettled();
    }

    [Fact]
    public async Task The_chart_s_roles_let_it_allocate_claims_and_report_on_queues()
    {
        var queue = Manifest(ResourceKind.ServiceQueue, "all").With("spec", "{namespaceSelector: {}}");
        await Given(Backend.ControlPlane, [.. Tiers(), Node("a", cpu: 4), queue]);
        Cluster.Api.SkipUnlessDevicesAreServed();
        Cluster.Apply(DeviceManifests.GpuClass(), DeviceManifests.Gpus("a", 2), DeviceManifests.ClaimTemplate("one", "count: 1"));
        var implicitly = Template(cpu: 1);
        implicitly
            .Items("spec.containers")
            .First()
            .With("resources.limits", $"{{deviceclass.resource.kubernetes.io/{DeviceManifests.Gpu}: '1'}}");
        await StartUnderTheChartsRoles(without: []);

        await Place(Service("claims", "gold", 1, DeviceManifests.Claiming("one")), Service("requests", "gold", 1, implicitly));

        await Eventually(() =>
            Assert.Equal($"cpu=2,{DeviceManifests.Gpu}=2", Cluster.Find(ResourceKind.ServiceQueue, "all").Text("status.summary.used"))
        );
    }

    [Fact]
    public async Task With_the_first_release_s_roles_and_crds_it_schedules_spares_jobs_and_comes_to_rest()
    {
        await Given(Backend.ControlPlane);
        await Cluster.Keep(new EarlierDefinitions(Cluster)).InstallAsync();
        Cluster.Apply([.. Tiers(), .. Nodes(4, cpu: 4), .. Work, .. Adopted("web", "gold", 2, Template(cpu: 4))]);
        var account = await StartUnderTheChartsRoles(without: LaterKinds);
        await UntilPlaced("work", "web");

        await Place(Service("launch", "platinum", replicas: 2, cpu: 4));
        await UntilWaiting("web");
        await UntilSettled();
        Assert.Equal(["web", "web"], Disrupted);
        Cluster.Delete(ResourceKind.ElasticService, "launch");
        await UntilReady("web", 2);

        // It cannot see that the Deployment wants only one pod, so it would never admit the set again.
        Cluster.Scale("web", 1);
        await UntilReady("web", 1);
        await AssertNothingYieldsTo(Service("second", "platinum", replicas: 2, cpu: 4));

        var writes = account.Writes.Count;
        await UntilSettled(after: 10 * Options.Tick);
        Assert.Empty(account.Writes.Skip(writes));
        Assert.Null(ServiceOf("web").At("status.components.0.lastBindTime"));
    }

    private async Task<Gateway> StartUnderTheChartsRoles(string[] without)
    {
        var chart = await Chart.RenderAsync();
        foreach (var kind in (string[])["ClusterRole", "Role"])
        {
            Grant(chart.Named(kind, "espp"), chart.Named($"{kind}Binding", "espp"), without);
        }

        var kubeconfig = Cluster.Keep(new TemporaryFolder()).Write("kubeconfig", Cluster.KubeconfigOf(Cluster.Namespace, "default"));
        var remote = Cluster.Keep(new RemoteCluster(kubeconfig));
        await Eventually(() => Assert.True(remote.Api.Send(new("GET", ResourceKind.Node.Path())).Succeeded));
        var account = await Gateway.OpenAsync(Cluster, remote.CreateHandler());
        await StartOperator(Options with { Kubeconfig = account.Kubeconfig });
        Probe.Unreadable = without;
        return account;
    }

    /// <summary>Gives the role to the scenario's own account. A ClusterRole outlives the scenario, so it is named after it.</summary>
    private void Grant(JsonObject role, JsonObject binding, string[] without)
    {
        var rules = role.Items("rules")
            .Select(rule => rule.Copy().With("resources", $"[{string.Join(", ", rule.Texts("resources").Except(without))}]"))
            .Where(rule => rule.Texts("resources").Any());
        var metadata = JsonPaths.With("name", Cluster.Namespace);
        Cluster.Apply(
            role.Set("metadata", metadata).Set("rules", new JsonArray([.. rules])),
            binding
                .Set("metadata", metadata)
                .Set("roleRef.name", Cluster.Namespace)
                .With("subjects", $"[{{kind: ServiceAccount, name: default, namespace: {Cluster.Namespace}}}]")
        );
    }
}
