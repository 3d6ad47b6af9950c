using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace Espp.Operator.Kube.Access;

/// <summary>Reads one kubeconfig, in YAML or JSON. KubernetesClient's models are not used, as they drop fields without a word.</summary>
internal static partial class KubeconfigYaml
{
    // An alias may contain itself.
    private const int DeepestNesting = 32;

    private static readonly UTF8Encoding StrictUtf8 = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    public static Setting Read(string file)
    {
        try
        {
            var text = File.ReadAllText(file, StrictUtf8);
            if (text.Contains('\0', StringComparison.Ordinal))
            {
                throw new DecoderFallbackException();
            }

            var yaml = new YamlStream();
            yaml.Load(new StringReader(text));

            // kubectl reads only the first document.
            var root = yaml.Documents.Count == 0 ? null : ToJson(yaml.Documents[0].RootNode, 0);
            return new(file, "", root);
        }
        catch (DecoderFallbackException)
        {
            throw new KubeconfigException($"{file}: is not UTF-8 text. Save it as UTF-8");
        }
        catch (YamlException error)
        {
            throw new KubeconfigException($"{file}: line {error.Start.Line}: is not valid YAML: {error.Message}");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or InvalidOperationException or ArgumentException)
        {
            throw new KubeconfigException($"{file}: cannot be read: {error.Message}");
        }
    }

    private static JsonNode? ToJson(YamlNode node, int depth) =>
        node switch
        {
            _ when depth > DeepestNesting => throw new YamlException(node.Start, node.End, "it is nested too deeply"),
            YamlMappingNode mapping => ToObject(mapping, depth),
            YamlSequenceNode sequence => new JsonArray([.. sequence.Select(item => ToJson(item, depth + 1))]),
            YamlScalarNode { Style: ScalarStyle.Plain, Value: null or "" or "~" or "null" or "Null" or "NULL" } => null,
            YamlScalarNode { Style: ScalarStyle.Plain, Value: { } value } when JsonLiteral().IsMatch(value) => JsonNode.Parse(value),
            _ => JsonValue.Create(((YamlScalarNode)node).Value),
        };

    private static JsonObject ToObject(YamlMappingNode mapping, int depth)
    {
        var json = new JsonObject();
        foreach (var (key, value) in mapping)
        {
            json[key.ToString()] = ToJson(value, depth + 1);
        }

        // YAML's merge key brings in the fields that the mapping does not set itself.
        var merged = json["<<"];
        json.Remove("<<");
        IEnumerable<JsonNode?> sources = merged is JsonArray several ? several : new[] { merged };
        foreach (var (key, value) in sources.OfType<JsonObject>().SelectMany(source => source))
        {
            json.TryAdd(key, value?.DeepClone());
        }

        return json;
    }

    [GeneratedRegex(@"^(true|false|-?(0|[1-9][0-9]*)(\.[0-9]+)?)\z")]
    private static partial Regex JsonLiteral();
}
