using System.Text.Json.Nodes;
using Espp.Manifests;

namespace Espp.Operator.Tests.Harness;

internal static class Checkout
{
    public static string PathOf(string relative)
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder!.FullName, "Operator.sln")))
        {
            folder = folder.Parent;
        }

        return Path.Combine(folder.FullName, relative);
    }

    public static string Text(string path) => File.ReadAllText(PathOf(path));

    public static List<JsonObject> Manifests(string path) => [.. ManifestReader.Read(Text(path), path).Select(manifest => manifest.Json)];
}
