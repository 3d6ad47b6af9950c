using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Install;

internal static class Chart
{
    public static string Folder => Checkout.PathOf("charts/espp");

    /// <summary>What the chart installs as release <c>espp</c> with these <c>--set</c> values, CRDs included.</summary>
    public static async Task<List<JsonObject>> RenderAsync(params string[] values)
    {
        var helm = Tool.Require("helm");
        await using var output = new TemporaryFolder();
        await helm.RunAsync([
            "template",
            "espp",
            Folder,
            "--namespace=espp-system",
            "--include-crds",
            $"--output-dir={output.Path}",
            .. values.Select(value => $"--set={value}"),
        ]);
        return [.. Directory.EnumerateFiles(output.Path, "*.yaml", SearchOption.AllDirectories).SelectMany(Checkout.Manifests)];
    }

    public static IEnumerable<JsonObject> OfKind(this IEnumerable<JsonObject> manifests, string kind) =>
        manifests.Where(manifest => manifest.Text("kind") == kind);

    public static JsonObject Named(this IEnumerable<JsonObject> manifests, string kind, string name) =>
        manifests.OfKind(kind).Single(manifest => manifest.Text("metadata.name") == name);

    public static JsonObject OperatorContainer(this IEnumerable<JsonObject> manifests) =>
        manifests.Named("Deployment", "espp").Items("spec.template.spec.containers").Single(container => container.Text("name") == "espp");
}
