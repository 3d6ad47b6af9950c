using System.Text;
using Espp.Cli.Tests.Support;
using static Espp.Cli.Tests.Support.Yaml;

namespace Espp.Cli.Tests.Plan;

public class InputTests : CliTest
{
    private static string Cluster =>
        string.Join("\n---\n", Classes, Node("a", 4), Running("cheap", "silver", 4, "a"), Service("dear", "gold", 1, 4));

    [Fact]
    public async Task Files_as_people_save_them_give_the_clean_result()
    {
        var clean = await Espp($"plan -f {Save(Cluster)}");
        SaveAs("folder/README.md", "# not a manifest");
        SaveAs("folder/inner/cluster.YML", Cluster);

        Assert.Contains("evict 1 pod", clean.Output, StringComparison.Ordinal);
        Assert.Equal(clean, await Espp($"plan -f {SaveAs("powershell.yaml", Cluster.ReplaceLineEndings("\r\n"), Encoding.Unicode)}"));
        Assert.Equal(clean, await Espp($"plan -f {SaveAs("notepad.yaml", $"---\n---\n{Cluster}\n---\n", Encoding.UTF8)}"));
        Assert.Equal(clean, await Espp("plan -f -", Cluster));
        Assert.Equal(clean, await Espp("plan -R -f folder"));
    }

    [Theory]
    [InlineData("")]
    [InlineData("# nothing\n---\n")]
    [InlineData("{apiVersion: v1, kind: List, items: []}")]
    public async Task A_file_with_no_object_is_named(string text) =>
        Assert.Equal(
            (await Espp($"plan -f {Save(Cluster)}")).Output + "\nNote: No object was found in pods.yaml.\n",
            (await Espp($"plan -f {Save(Cluster)} -f {SaveAs("pods.yaml", text)}")).Output
        );

    [Fact]
    public async Task Unknown_kinds_are_named_and_change_nothing() =>
        Assert.Equal(
            (await Espp($"plan -f {Save(Cluster)}")).Output + "\nNote: Ignored these kinds: ConfigMap.\n",
            (await Espp($"plan -f {Save(Cluster, "{apiVersion: v1, kind: ConfigMap, metadata: {name: c}}")}")).Output
        );

    [Fact]
    public async Task Manifests_without_a_namespace_take_the_one_given() =>
        Assert.Contains("team/dear", (await Espp($"plan -n team -f {Save(Cluster)}")).Output, StringComparison.Ordinal);

    [Theory]
    [InlineData(
        "replicas: 1, template",
        "replica: 1, template",
        "1.yaml:17: ElasticService dear: spec.components[0].replica: unknown field. Did you mean replicas?"
    )]
    [InlineData(
        "replicas: 1, template",
        "replicas: 1, minReplicas: 2, template",
        "1.yaml:17: ElasticService dear: spec.components[0].replicas: must"
    )]
    [InlineData(
        "{cpu: 4 } } }]} }",
        "{cpu: lots } } }]} }",
        "1.yaml:17: ElasticService dear: spec.components[0].template.spec.containers[0].resources.requests.cpu: \"lots\" is not a quantity"
    )]
    [InlineData("cpu: 4, pods", "cpu: 4 cores, pods", "1.yaml:5: Node a: status.allocatable.cpu: \"4 cores\" is not a quantity")]
    [InlineData("kind: Node", "kind: node", "1.yaml:5: node a: kind: must be spelt Node")]
    [InlineData("name: a, labels", "labels", "1.yaml:5: Node: metadata.name: is required")]
    public Task A_faulty_field_is_named_with_its_file_and_line(string right, string wrong, string message) =>
        AssertRefused($"plan -f {Save(Cluster.Replace(right, wrong, StringComparison.Ordinal))}", message);

    [Theory]
    [InlineData("--drain b", "--drain: there is no node b. Did you mean a?")]
    [InlineData("--add-nodes a", "is not a node and a count")]
    [InlineData("--alpha 0,5", "is not a number from 0 to 1")]
    [InlineData("--min-gain 0,5", "--min-gain: '0,5' is not a number of 0 or more")]
    [InlineData("--migration-distance zone=0,5", "'zone=0,5' is not a label and a factor")]
    [InlineData("--max-disruptions 1.5", "is not a whole number")]
    [InlineData("--save-problem nowhere/p.json", "nowhere/p.json: give a file name")]
    [InlineData("--context prod", "add --live")]
    [InlineData("--live", "no kubeconfig at")]
    [InlineData("-f missing.yaml", "missing.yaml: no such file")]
    public Task A_wrong_flag_is_bad_input(string flags, string message) => AssertRefused($"plan -f {Save(Cluster)} {flags}", message);

    [Fact]
    public Task Too_many_pods_are_refused() =>
        AssertRefused($"plan -f {Save(Workload("apps/v1", "Deployment", "app", "replicas: 2000000000", 1))}", "the limit of 200,000 pods");

    [Fact]
    public async Task Too_large_a_file_is_refused()
    {
        using (var file = File.Create(Path.Combine(Folder, "large.yaml")))
        {
            file.SetLength(257 << 20);
        }

        await AssertRefused("plan -f large.yaml", "large.yaml: is larger than the limit of 256 MiB");
    }
}
