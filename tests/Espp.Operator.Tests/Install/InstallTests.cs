using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Install;

/// <summary>The install guide, on an API server of its own. With no kubelet to run the image, the test runs the chart's command line with the chart's account.</summary>
public class InstallTests
{
    private const string Namespace = "espp-system";

    [Fact]
    public async Task After_helm_install_the_examples_are_placed_whole_or_say_why_not()
    {
        SharedClusters.SkipUnlessPresent(Backend.ControlPlane);
        var (helm, kubectl) = (Tool.Require("helm"), Tool.Require("kubectl"));
        await using var plane = await ControlPlane.StartAsync();
        await using var cluster = new RemoteCluster(plane.Kubeconfig);
        await using var kubelets = new RemoteKubelets(cluster.Api, new());
        Task<string> Kubectl(params string[] arguments) => kubectl.RunAsync(arguments, plane.Kubeconfig);
        Checkout.Manifests("examples/cluster/nodes.yaml").ForEach(node => cluster.Api.Apply(node.Labelled(StandInLabel, "true")));
        await Kubectl("create", "namespace", Namespace);
        await Kubectl("label", "namespace", Namespace, "pod-security.kubernetes.io/enforce=restricted");

        await helm.RunAsync(
            ["install", "espp", Chart.Folder, $"--namespace={Namespace}", "--set=extraArgs={--min-run-time=0s}"],
            plane.Kubeconfig
        );
        await plane.StartControllersAsync();
        await Kubectl("apply", "--filename", Checkout.PathOf("examples"));
        await Eventually(() => Assert.NotEmpty(cluster.Api.List(ResourceKind.Pod, Namespace)));
        var pod = cluster.Api.List(ResourceKind.Pod, Namespace)[0];
        var token = await Kubectl("create", "token", pod.Text("spec.serviceAccountName")!, $"--namespace={Namespace}");
        await using var espp = ChildProcess.Espp(
            [
                .. pod.Items("spec.containers")
                    .First()
                    .Texts("args")
                    .Select(flag => flag.Replace("*:8080", "127.0.0.1:0", StringComparison.Ordinal)),
            ],
            plane.WriteKubeconfig("espp", token.Trim())
        );

        await Eventually(() =>
        {
            AssertPlaced(cluster.Api, ("shop", 5), ("search", 3), ("training", 2), ("render", 4));
            AssertWaiting(cluster.Api, "genome", "needs 5 distinct nodes with 12 cpu");
            AssertWaiting(cluster.Api, "transcode", "outbid");
            Assert.NotNull(cluster.Api.Find(ResourceKind.Pod.Path("default", "toolbox")).Text("spec.nodeName"));
        });
        Assert.Matches(@"genome +silver +Pending +0/5 +InsufficientRoom", await Kubectl("get", "esvc"));

        await Kubectl("apply", "--filename", Checkout.PathOf("examples/later"));
        await Eventually(
            () => AssertPlaced(cluster.Api, ("launch", 4), ("shop", 5), ("search", 3), ("training", 2)),
            TimeSpan.FromMinutes(2)
        );
        await Kubectl("scale", "esvc", "shop", "--replicas=2");
        await Eventually(() => AssertPlaced(cluster.Api, ("shop", 4)));

        Assert.Equal(0, await espp.TerminateAsync());
        Assert.DoesNotContain("forbidden", espp.Output, StringComparison.OrdinalIgnoreCase);
    }

    private static void AssertPlaced(ClusterApi api, params (string Name, int Pods)[] services) => Assert.All(services, service =>
        {
            Assert.Equal("Placed", ServiceOf(api, service.Name).Text("status.phase"));
            Assert.Equal(service.Pods, NodesOf(api, service.Name).Count);
            Assert.Distinct(NodesOf(api, service.Name));
        });

    private static void AssertWaiting(ClusterApi api, string name, string reason)
    {
        Assert.Empty(NodesOf(api, name));
        Assert.Contains(reason, ServiceOf(api, name).Condition("Placed").Text("message"), StringComparison.Ordinal);
        Assert.Contains(api.List(ResourceKind.Event, "default"), told =>
            told.Text("involvedObject.name") == name && told.Text("message")!.Contains(reason, StringComparison.Ordinal)
        );
    }

    private static JsonObject? ServiceOf(ClusterApi api, string name) => api.Find(ResourceKind.ElasticService.Path("default", name));

    private static List<string> NodesOf(ClusterApi api, string service) =>
        [
            .. api.List(ResourceKind.Pod, "default")
                .Where(pod => pod.Text("metadata.name")!.StartsWith($"{service}-", StringComparison.Ordinal))
                .Select(pod => pod.Text("spec.nodeName"))
                .OfType<string>(),
        ];
}
