using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Placement.Cluster;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Tests.Filters;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>Random pods on random clusters: the nodes that we call feasible are those that a real kube-scheduler offers to an extender.</summary>
public sealed class FilterParityTests
{
    private const int PodsPerCluster = 30;

    /// <summary>On by default in later versions, which no longer know these names.</summary>
    private static readonly string[] Gates =
    [
        "ReadWriteOncePod",
        "PodSchedulingReadiness",
        "MinDomainsInPodTopologySpread",
        "MatchLabelKeysInPodTopologySpread",
    ];

    private static int Clusters => int.TryParse(Environment.GetEnvironmentVariable("ESPP_PARITY_CLUSTERS"), out var count) ? count : 20;

    [Fact]
    public async Task Our_filters_agree_with_kube_scheduler()
    {
        SharedClusters.SkipUnlessPresent(Backend.ControlPlane);
        var help = await Tool.Require("kube-scheduler").RunAsync(["--help"]);
        var gates =
            $"--feature-gates={string.Join(',', Gates.Where(gate => help.Contains($"{gate}=", StringComparison.Ordinal)).Select(gate => $"{gate}=true"))}";
        await using var plane = await ControlPlane.StartAsync(gates);
        await using var remote = new RemoteCluster(plane.Kubeconfig);

        List<string> differences = [],
            verdicts = [];
        for (var seed = 1; seed <= Clusters; seed++)
        {
            var cluster = new RandomCluster(seed);
            var pods = Enumerable.Range(0, PodsPerCluster).SelectMany(_ => cluster.Replicas(1)).ToList();
            cluster.Manifests.Concat(pods).ToList().ForEach(manifest => Create(remote.Api, Yaml(manifest)!.AsObject()));
            EndOvercommitment(remote.Api);

            using var recorder = new OfferRecorder();
            await recorder.RecordAsync(plane.Kubeconfig, remote.Api, gates);

            var snapshot = Snapshot(remote.Api);
            foreach (var pod in snapshot.All<Pod>().Where(pod => pod.NodeName is null))
            {
                var refusals = cluster.Nodes.ToDictionary(node => node, node => new ClusterState(snapshot).Check(pod, node)?.Constraint);
                verdicts.AddRange(refusals.Values.Select(refusal => refusal ?? "Feasible"));
                var offered = recorder.Offers.GetValueOrDefault(pod.Name, []);
                differences.AddRange(
                    refusals
                        .Where(node => node.Value is null != offered.Contains(node.Key))
                        .Select(node =>
                            $"{pod.Name} on {node.Key}: we say {node.Value ?? "it fits"}; kube-scheduler says {pod.Unscheduled?.Message}"
                        )
                );
            }

            Array.ForEach(cluster.Namespaces, name => remote.Api.Delete(ResourceKind.Pod.Path(name), graceSeconds: 0));
            remote.Api.Delete(ResourceKind.Node.Path());
        }

        TestContext.Current.TestOutputHelper!.WriteLine(
            $"{Clusters * PodsPerCluster} pods, {verdicts.Count} verdicts: {string.Join(", ", verdicts.CountBy(verdict => verdict))}"
        );
        Assert.True(differences.Count == 0, string.Join('\n', differences));

        // The comparison means something only if every filter had its say.
        Assert.Empty(
            typeof(Constraint)
                .GetFields()
                .Select(field => field.Name)
                .Except([.. verdicts, Constraint.NeedsKubeScheduler, Constraint.AntiCollocation, Constraint.Collocation])
                .Except(DeviceParityTests.Constraints)
        );
    }

    /// <summary>A status and a deletion cannot be created, only brought about.</summary>
    private static void Create(ClusterApi api, JsonObject manifest)
    {
        var path = api.KindOf(manifest).Path(manifest.Text("metadata.namespace"), manifest.Text("metadata.name"));
        var isTerminating = manifest["metadata"]!.AsObject().Remove("deletionTimestamp");
        if (manifest.Text("kind") == "CSINode")
        {
            api.Delete(path);
        }

        api.Apply(manifest);
        if (manifest.Text("status.phase") is { } phase)
        {
            api.Patch($"{path}/status", JsonPaths.With("status.phase", phase));
        }

        if (isTerminating)
        {
            api.Delete(path, graceSeconds: 3600);
        }
    }

    /// <summary>
    /// Makes overcommitted nodes exactly full. kube-scheduler 1.26 keeps even a pod that requests none of the resource
    /// off such a node; current versions do not, and neither do we.
    /// </summary>
    private static void EndOvercommitment(ClusterApi api)
    {
        foreach (var load in Snapshot(api).Nodes.Values)
        {
            foreach (var resource in new[] { "cpu", "memory", "ephemeral-storage" }.Where(resource => load.Room(resource) < 0))
            {
                api.Patch(
                    $"{ResourceKind.Node.Path(name: load.Node.Name)}/status",
                    JsonPaths.With($"status.allocatable.{resource}", Quantity.Format(resource, load.Requested[resource]))
                );
            }
        }
    }

    private static ClusterSnapshot Snapshot(ClusterApi api) =>
        ClusterIndex
            .Of(
                from kind in KubernetesKinds.All
                where !kind.Optional
                from item in api.Find(Kube.Paths.All(kind, kind.Versions[0])).Items("items")
                select kind.Read(JsonSerializer.SerializeToElement(item))
            )
            .Snapshot(DateTimeOffset.UnixEpoch);
}
