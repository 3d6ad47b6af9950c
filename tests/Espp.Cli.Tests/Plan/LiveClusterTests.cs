using Espp.Cli.Tests.Support;
using Espp.Manifests;
using Espp.Simulator.Cluster;
using static Espp.Cli.Tests.Support.Yaml;

namespace Espp.Cli.Tests.Plan;

public class LiveClusterTests : CliTest
{
    [Fact]
    public async Task A_cluster_without_our_CRDs_is_read_and_not_written_to()
    {
        using var cluster = ClusterOf(Node("a", 4), Bare("old", 3, "a"));
        await using var server = await cluster.ListenAsync();
        var writes = 0;
        cluster.Written += (_, _) => writes++;

        var alone = (await Espp($"plan --kubeconfig {server.Kubeconfig} -o json")).Json;
        var overlaid = (
            await Espp(
                $"plan --kubeconfig {server.Kubeconfig} -o json --live -f {Save(Classes, Service("fits", "gold", 1, 1), Service("wide", "gold", 1, 2))}"
            )
        ).Json;

        Assert.Equal((1, 1), (alone.Number("nodes"), alone.Number("sets")));
        Assert.Equal(["Bind fits"], PlanTests.Changes(overlaid));
        Assert.Equal("InsufficientRoom", overlaid.Text("waiting.0.reason"));
        Assert.Equal(0, writes);
    }

    [Fact]
    public async Task A_manifest_laid_over_a_live_service_edits_it()
    {
        using var cluster = ClusterOf(Node("a", 4), Node("b", 4), Classes, Service("app", "silver", 1, 4));
        await using var server = await cluster.ListenAsync();

        var plan = (await Espp($"plan --kubeconfig {server.Kubeconfig} -o json --live -f {Save(Service("app", "gold", 2, 4))}")).Json;

        Assert.Equal((1, 24), (plan.Number("sets"), plan.Number("valueAfter")));
    }

    [Fact]
    public async Task An_unknown_context_is_bad_input()
    {
        using var cluster = ClusterOf(Node("a", 4));
        await using var server = await cluster.ListenAsync();

        await AssertRefused($"explain app --kubeconfig {server.Kubeconfig} --context elsewhere", "elsewhere");
    }

    private static string Bare(string name, int cpu, string node) =>
        $$"""{apiVersion: v1, kind: Pod, metadata: {name: {{name}} }, spec: {nodeName: {{node}}, containers: [{name: main, image: app, resources: {requests: {cpu: {{cpu}} } } }]} }""";

    /// <summary>Our CRDs are installed only if a manifest needs them.</summary>
    private static EmbeddedCluster ClusterOf(params string[] documents)
    {
        var cluster = new EmbeddedCluster(TimeProvider.System);
        var definitions = Schemas
            .Definitions.Where(_ => documents.Any(document => document.Contains(Ours, StringComparison.Ordinal)))
            .Select(definition => definition.Copy());
        foreach (
            var json in definitions.Concat(ManifestReader.Read(string.Join("\n---\n", documents), "test").Select(manifest => manifest.Json))
        )
        {
            cluster.Apply(json);
        }

        return cluster;
    }
}
