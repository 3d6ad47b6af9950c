using Espp.Cli.Common;
using Espp.Cli.Tests.Support;
using Espp.Manifests;
using Espp.Placement.Objects.Reading;

namespace Espp.Cli.Tests.Manifests;

public class ManifestReaderTests
{
    private const string Head = "apiVersion: v1\nkind: Node\n";
    private const string JsonNode = """{"apiVersion": "v1", "kind": "Node", "metadata": {"name": "a"}}""";

    private const string Shop = $"""
        {Yaml.Ours}
        kind: ElasticService
        metadata:
          name: shop
        spec:
          components:
          - name: web
            replicas: 3
            selector:
              matchLabels:
                app.kubernetes.io/name: web
          placement:
            migration: Never
        """;

    [Theory]
    [InlineData($"---\n# nothing\n---\n{JsonNode}\n...\n---\n\n---\n{Head}metadata: {{name: a}}\n---\n")]
    [InlineData($"{JsonNode}\r\n{JsonNode}\r\n")]
    [InlineData($"// saved by hand\n[{JsonNode},\n\t{JsonNode},]")]
    [InlineData($$"""{"apiVersion": "v1", "items": [{{JsonNode}}, {{JsonNode}}], "kind": "List", "metadata": {} }""")]
    [InlineData("apiVersion: v1\nitems:\n- &a {apiVersion: v1, kind: Node, metadata: {name: a}}\n- *a\nkind: List\n")]
    [InlineData("""{"kind": "NodeList", "apiVersion": "v1", "items": [{"metadata": {"name": "a"}}, {"metadata": {"name": "a"}}]}""")]
    public void Documents_and_lists_give_their_objects(string text) =>
        Assert.Equal(
            [("v1", "Node", "a"), ("v1", "Node", "a")],
            Read(text).Select(manifest => (manifest.ApiVersion, manifest.Kind, manifest.Name))
        );

    [Theory]
    [InlineData(""" "metadata": {"name": 7, "labels": {"version": 1.10, "ready": true} }, "spec": {"count": 3} """)]
    [InlineData(""" "metadata": {"name": "a", "labels": {"version": "1"} }, "spec": {"count": 3, "values": [1, "2"], "after": true} """)]
    [InlineData(""" "metadata": {"name": "\ud83d\ude00", /* note */ "labels": {"a": null}, }, "status": {"status": false} """)]
    public void An_item_of_a_json_list_reads_as_it_does_alone(string fields)
    {
        var item = $$"""{"apiVersion": "v1", "kind": "Node", {{fields}} }""";

        Assert.All(Read($"[{item},\n{item}]"), manifest => Assert.Equal(Read(item)[0].Json.ToJsonString(), manifest.Json.ToJsonString()));
    }

    [Theory]
    [InlineData("\"cpu\": \"lots\"", ":6: Node b: status.allocatable.cpu")]
    [InlineData("\"cpu\": 1,\n\"cpu\": 2", ":7: cpu is given twice, first on line 6")]
    public void A_fault_in_an_item_of_a_json_list_names_its_line(string amounts, string message)
    {
        var text =
            $"[{JsonNode.Replace(", ", ",\n", StringComparison.Ordinal)},\n{JsonNode.Replace("\"a\"}", $"\"b\"}},\n\"status\": {{\"allocatable\": {{\n{amounts}}}}}", StringComparison.Ordinal)}]";

        var error = Assert.Throws<ManifestException>(() => Read(text).ToList().ForEach(manifest => manifest.Read(KubernetesKinds.Node)));

        Assert.Contains(message, error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_merge_key_adds_the_fields_that_are_not_given()
    {
        var json = Read($"{Head}base: &base {{cpu: 2, memory: 1Gi}}\nstatus: {{allocatable: {{cpu: 4, <<: *base}}}}")[0].Json;

        Assert.Equal("""{"cpu":4,"memory":"1Gi"}""", json.At("status.allocatable")!.ToJsonString());
    }

    [Fact]
    public void Unquoted_words_are_booleans_except_where_text_is_meant()
    {
        var json = Read(
            $"{Head}metadata: {{labels: {{country: no, version: 1.10}}}}\nspec: {{unschedulable: yes}}\nstatus: {{conditions: [{{status: True}}]}}"
        )[0].Json;

        Assert.Equal("""{"country":"no","version":"1.10"}""", json.At("metadata.labels")!.ToJsonString());
        Assert.True(json.IsTrue("spec.unschedulable"));
        Assert.Equal("True", json.Text("status.conditions.0.status"));
    }

    [Theory]
    [InlineData(
        "replicas: 3",
        "replcias: 3",
        "f.yaml:8: ElasticService shop: spec.components[0].replcias: unknown field. Did you mean replicas?"
    )]
    [InlineData(
        "placement:",
        "colour:",
        "f.yaml:12: ElasticService shop: spec.colour: unknown field. The fields here are serviceClassName, components, placement, scale."
    )]
    [InlineData(
        "replicas: 3",
        "replicas: three",
        "f.yaml:8: ElasticService shop: spec.components[0].replicas: expected a whole number, not \"three\""
    )]
    [InlineData("replicas: 3", "replicas: -1", "f.yaml:8: ElasticService shop: spec.components[0].replicas: -1 must be at least 0")]
    [InlineData("Never", "never", "f.yaml:13: ElasticService shop: spec.placement.migration: \"never\" is not one of Allowed, Never")]
    [InlineData(
        "/name: web",
        "/name: [web]",
        "f.yaml:11: ElasticService shop: spec.components[0].selector.matchLabels.app.kubernetes.io/name: expected text, not a list"
    )]
    [InlineData("- name: web", "- minReplicas: 1", "f.yaml:7: ElasticService shop: spec.components[0].name: is required")]
    [InlineData(
        "kind: ElasticService",
        "kind: ElasticServce",
        "f.yaml:2: ElasticServce shop: kind: scheduling.espp.dev has no such kind. Did you mean ElasticService?"
    )]
    [InlineData("v1alpha1", "v1", "f.yaml:1: ElasticService shop: apiVersion: must be scheduling.espp.dev/v1alpha1")]
    public void A_fault_in_our_kinds_is_named_with_its_file_and_line(string right, string wrong, string message) =>
        Assert.Equal(message, Fault(Shop.Replace(right, wrong, StringComparison.Ordinal)));

    [Fact]
    public void Lines_are_counted_in_json_too() =>
        Assert.StartsWith(
            "f.yaml:4: ServiceClass a: spec.hourlyPrices: unknown field. Did you mean hourlyPrice?",
            Fault(
                "{\"apiVersion\": \"scheduling.espp.dev/v1alpha1\",\n\"kind\": \"ServiceClass\", \"metadata\": {\"name\": \"a\"},\n\"spec\": {\n\"hourlyPrices\": {}}}"
            ),
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData($"{Head}{Head}", "f.yaml:3: apiVersion is given twice, first on line 1. Is a --- missing")]
    [InlineData($"{Head}metadata:\n\tname: a", "f.yaml:4: not valid YAML: indent with spaces, not tabs")]
    [InlineData($"{Head}metadata: {{name: [a}}", "f.yaml:3: not valid YAML")]
    [InlineData($"{Head}metadata:\n  name: {{{{ .Values.name }}}}", "f.yaml:4: a key must be plain text")]
    [InlineData($"{Head}spec: &loop [*loop]", "f.yaml:3: the alias *loop has no complete anchor")]
    [InlineData("{\"kind\": \"Node\"\n\"apiVersion\": \"v1\"}", "f.yaml:2: not valid JSON")]
    [InlineData("{\"items\": [\n", "f.yaml:2: not valid JSON")]
    [InlineData("NAME READY\nshop 1/1", "f.yaml:1: expected a Kubernetes object")]
    [InlineData("replicas: 2", "f.yaml:1: this is not a Kubernetes object: it has no kind")]
    public void Text_that_is_no_manifest_is_refused_with_its_line(string text, string message) =>
        Assert.StartsWith(message, Fault(text), StringComparison.Ordinal);

    [Theory]
    [InlineData($"{Head}spec: ")]
    [InlineData("{\"spec\": ")]
    public void Deep_nesting_is_refused(string start) =>
        Assert.EndsWith("nested deeper than the limit of 60 levels", Fault(start + new string('[', 1_000_000)), StringComparison.Ordinal);

    [Fact]
    public void Nesting_through_aliases_is_refused() =>
        Assert.EndsWith(
            "limit of 60 levels",
            Fault($"{Head}a0: &a0 []\n{string.Concat(Enumerable.Range(1, 100).Select(level => $"a{level}: &a{level} [*a{level - 1}]\n"))}"),
            StringComparison.Ordinal
        );

    [Fact]
    public void Aliases_that_multiply_are_refused() =>
        Assert.EndsWith(
            "aliases expand to more than the limit of 32 MiB",
            Fault(
                $"{Head}a0: &a0 [x]\n{string.Concat(Enumerable.Range(1, 40).Select(level => $"a{level}: &a{level} [*a{level - 1}, *a{level - 1}]\n"))}"
            ),
            StringComparison.Ordinal
        );

    [Fact]
    public void Every_example_passes_the_schemas()
    {
        string[] folders = ["", "cluster/", "later/"];

        Assert.All(folders, folder => Assert.NotEmpty(Examples.In(folder).ToList()));
    }

    private static List<Manifest> Read(string text) => [.. ManifestReader.Read(text, "f.yaml")];

    private static string Fault(string text) => Assert.Throws<ManifestException>(() => Read(text)).Message;
}
