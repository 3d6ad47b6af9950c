using System.Text.Json;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Placement.Cluster;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>Random claims on random slices: the nodes that we call feasible are those that a real kube-scheduler offers to an extender.</summary>
public sealed class DeviceParityTests
{
    private const int Clusters = 20;
    private const int PodsPerCluster = 25;

    internal static readonly string[] Constraints = [Constraint.ResourceClaim, Constraint.InsufficientDevices];

    private static int FirstSeed => int.TryParse(Environment.GetEnvironmentVariable("ESPP_PARITY_SEED"), out var seed) ? seed : 1;

    [Fact]
    public async Task Our_allocator_agrees_with_kube_scheduler()
    {
        SharedClusters.SkipUnlessPresent(Backend.ControlPlane);
        await using var plane = await ControlPlane.StartAsync();
        await using var remote = new RemoteCluster(plane.Kubeconfig);
        var api = remote.Api;
        api.SkipUnlessDevicesAreServed();
        Array.ForEach(RandomDevices.Classes, api.Apply);
        List<string> differences = [];
        List<string> verdicts = [];

        foreach (var seed in Enumerable.Range(FirstSeed, Clusters))
        {
            var cluster = new RandomDevices(seed);
            Fill(api, cluster);
            using var recorder = new OfferRecorder();
            await recorder.RecordAsync(plane.Kubeconfig, api);

            var snapshot = Snapshot(api);
            foreach (var (pod, node) in snapshot.All<Pod>().SelectMany(_ => cluster.Nodes, (pod, node) => (pod, node)))
            {
                var refusal = new ClusterState(snapshot).Check(pod, node);
                verdicts.Add(refusal?.Constraint ?? "Feasible");
                if (refusal is null != recorder.Offers.GetValueOrDefault(pod.Name, []).Contains(node))
                {
                    differences.Add(
                        $"{pod.Name} on {node}: we say {refusal?.Message ?? "it fits"}; kube-scheduler says {pod.Unscheduled?.Message}"
                    );
                }
            }

            ResourceKind[] kinds = [ResourceKind.Pod, ResourceKind.ResourceClaim, ResourceKind.ResourceSlice, ResourceKind.Node];
            Array.ForEach(kinds, kind => api.Delete(kind.Path("default"), graceSeconds: 0));
        }

        TestContext.Current.TestOutputHelper!.WriteLine(
            $"{verdicts.Count} verdicts: {string.Join(", ", verdicts.CountBy(verdict => verdict))}"
        );
        Assert.True(differences.Count == 0, string.Join('\n', differences));
        Assert.Empty(Constraints.Append("Feasible").Except(verdicts));
    }

    private static void Fill(ClusterApi api, RandomDevices cluster)
    {
        cluster.NodesAndSlices().ToList().ForEach(api.Apply);
        List<string> allocated = [];
        foreach (var (claim, status) in cluster.Allocations())
        {
            allocated.Add(claim.Text("metadata.name")!);
            api.Apply(claim);
            api.Patch($"{ResourceKind.ResourceClaim.Path("default", allocated[^1])}/status", status);
        }

        Enumerable.Range(0, PodsPerCluster).SelectMany(_ => cluster.PodWithClaims(allocated)).ToList().ForEach(api.Apply);
    }

    /// <summary>We answer to kube-scheduler's name here, so as to judge the same pods.</summary>
    private static ClusterSnapshot Snapshot(ClusterApi api) =>
        ClusterIndex
            .Of(
                from kind in KubernetesKinds.All
                where !kind.Optional || kind.Group == KubernetesKinds.ResourceClaim.Group
                from item in api.Find(Kube.Paths.All(kind, kind.Versions[0])).Items("items")
                select kind.Read(JsonSerializer.SerializeToElement(item)),
                aliases: ["default-scheduler"]
            )
            .Snapshot(DateTimeOffset.UnixEpoch);
}
