using System.Text;
using System.Text.Json.Nodes;
using YamlDotNet.Core.Events;

namespace Espp.Manifests;

/// <summary>Reads Kubernetes objects from YAML or JSON. A list gives its items one at a time, so a dump of a large cluster is never held whole.</summary>
internal static class ManifestReader
{
    private const string ListSuffix = "List";

    /// <summary>Objects of our own kinds are checked against their CRDs.</summary>
    /// <exception cref="ManifestException">As the sequence is read.</exception>
    public static IEnumerable<Manifest> Read(string text, string file) =>
        ReadUnchecked(text, file)
            .Select(manifest =>
            {
                Schemas.Check(manifest);
                return manifest;
            });

    public static IEnumerable<Manifest> ReadUnchecked(string text, string file)
    {
        var tree = JsonEvents.IsJson(text)
            ? new JsonEvents(Encoding.UTF8.GetBytes(text), file).Tree()
            : new(new YamlEvents(text, file).Next, file);
        while (tree.NextDocument())
        {
            foreach (
                var manifest in tree.IsAt<MappingStart>() ? Document(tree, file)
                : tree.IsAt<SequenceStart>() ? Items(tree, file)
                : Entry(tree, file)
            )
            {
                yield return manifest switch
                {
                    { Json: var json } when json["kind"] is not JsonValue => throw new ManifestException(
                        file,
                        manifest.Line,
                        "this is not a Kubernetes object: it has no kind"
                    ),
                    { ApiVersion: "" } => throw manifest.Fault("apiVersion: is required"),
                    _ => manifest,
                };
            }
        }
    }

    private static IEnumerable<Manifest> Document(TreeBuilder tree, string file)
    {
        var (root, line, lines) = (new JsonObject(), tree.Line, tree.StartObject());
        var (isList, untyped) = (false, new List<Manifest>());
        foreach (var key in tree.Keys(root))
        {
            // kubectl writes a list's kind after its items.
            if (key != "items" || !tree.IsAt<SequenceStart>() || root.Text("kind")?.EndsWith(ListSuffix, StringComparison.Ordinal) == false)
            {
                root[key] = tree.Value(key);
                continue;
            }

            isList = true;
            foreach (var item in Items(tree, file))
            {
                if (item.Kind.Length == 0)
                {
                    untyped.Add(item);
                    continue;
                }

                yield return item;
            }
        }

        var document = new Manifest(root, file, line, () => new(root, lines));
        if (root.Count > 0 && !isList && document.Kind != ListSuffix)
        {
            yield return document;
        }

        // The API server leaves the kind off the items of a PodList and its like.
        foreach (var item in untyped)
        {
            if (document.Kind.Length > ListSuffix.Length)
            {
                (item.Json["kind"], item.Json["apiVersion"]) = (document.Kind[..^ListSuffix.Length], document.ApiVersion);
            }

            yield return item with { AsWritten = null };
        }
    }

    private static IEnumerable<Manifest> Items(TreeBuilder tree, string file) => tree.Entries().SelectMany(_ => Entry(tree, file));

    private static IEnumerable<Manifest> Entry(TreeBuilder tree, string file)
    {
        var line = tree.Line;
        if (tree.TakePlainObject() is var (plain, text))
        {
            return [new(JsonObject.Create(plain)!, file, line, () => LinesOf(text, file, line)) { AsWritten = plain }];
        }

        var lines = tree.StartObject();
        return tree.Value("") switch
        {
            null => [],
            JsonObject json => [new(json, file, line, () => new(json, lines))],
            _ => throw new ManifestException(file, line, "expected a Kubernetes object, with an apiVersion and a kind"),
        };
    }

    private static FieldLines LinesOf(ReadOnlyMemory<byte> json, string file, long firstLine)
    {
        var tree = new JsonEvents(json.ToArray(), file, firstLine).Tree();
        var lines = tree.StartObject();
        return new(tree.Value("")!, lines);
    }
}
