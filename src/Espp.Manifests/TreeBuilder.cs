using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Espp.Manifests;

/// <summary>Builds JSON from parser events. It notes lines, expands aliases and merge keys, and keeps within the limits.</summary>
/// <param name="next">Gives null at the end of the text.</param>
/// <param name="takePlain">Reads the object that has just begun in one go, if it can.</param>
internal sealed partial class TreeBuilder(Func<ParsingEvent?> next, string file, Func<PlainObject?>? takePlain = null)
{
    // Under System.Text.Json's 64, with room for the fields that wrap a template.
    private const int MostDepth = 60;
    private const int MostExpansionMiB = 32;
    private const int BytesPerValue = 32;

    private readonly Dictionary<AnchorName, (JsonNode? Value, long Bytes)> anchors = [];
    private Dictionary<(JsonNode, string), long> lines = [];
    private ParsingEvent? current = next();
    private int depth;
    private long built;
    private long expanded;

    public long Line => current?.Start.Line ?? 0;

    /// <summary>In this field, an unquoted no, 1.10 or True is meant as it is written.</summary>
    public static bool IsText(ReadOnlySpan<char> field) => field is "name" or "namespace" or "nodeName" or "status";

    /// <summary>As <see cref="IsText"/>, for the values of a map or a list.</summary>
    public static bool HoldsText(ReadOnlySpan<char> field) =>
        field is "labels" or "annotations" or "matchLabels" or "nodeSelector" or "values";

    public bool IsAt<T>() => current is T;

    public bool NextDocument()
    {
        while (current is StreamStart or StreamEnd or DocumentStart or DocumentEnd)
        {
            Advance();
        }

        return current is not null;
    }

    /// <returns>The table that takes the lines of what is read next.</returns>
    public IReadOnlyDictionary<(JsonNode, string), long> StartObject() => lines = [];

    public PlainObject? TakePlainObject()
    {
        var plain = current is MappingStart ? takePlain?.Invoke() : null;
        if (plain is not null)
        {
            Advance();
        }

        return plain;
    }

    /// <summary>Steps through a sequence. The caller reads each entry.</summary>
    public IEnumerable<long> Entries()
    {
        for (Enter(); current is not SequenceEnd;)
        {
            yield return Line;
        }

        Leave();
    }

    /// <summary>Steps through a mapping. The caller reads each key's value into the map; merged fields are added here.</summary>
    public IEnumerable<string> Keys(JsonObject map)
    {
        var (keyLines, merged) = (lines, new List<JsonObject>());
        for (Enter(); current is not MappingEnd;)
        {
            var key = current as Scalar ?? throw Fault("a key must be plain text. If this is a Helm template, render it first");
            if (key is { Value: "<<", Style: ScalarStyle.Plain })
            {
                Advance();
                var source = Value("");
                merged.AddRange(
                    (source as JsonArray ?? (IEnumerable<JsonNode?>)[source]).Select(part =>
                        part as JsonObject ?? throw new ManifestException(file, key.Start.Line, "<< takes a map, or a list of maps")
                    )
                );
                continue;
            }

            if (!keyLines.TryAdd((map, key.Value), Line))
            {
                throw Fault(
                    $"{key.Value} is given twice, first on line {keyLines[(map, key.Value)]}{(depth == 1 ? ". Is a --- missing between two objects?" : "")}"
                );
            }

            Value("");
            yield return key.Value;
        }

        Leave();
        foreach (var (key, value) in merged.SelectMany(part => part).Where(field => !map.ContainsKey(field.Key)))
        {
            map[key] = value?.DeepClone();
        }
    }

    /// <param name="field">The key that it stands under.</param>
    public JsonNode? Value(string field, bool isText = false)
    {
        if (current is AnchorAlias alias)
        {
            return Expand(alias.Value);
        }

        var (anchor, before) = ((current as NodeEvent)?.Anchor ?? default, built);
        built += BytesPerValue;
        var value = current switch
        {
            MappingStart => Map(field),
            SequenceStart => List(HoldsText(field)),
            _ => Leaf(isText || IsText(field)),
        };
        if (!anchor.IsEmpty)
        {
            anchors[anchor] = (value, built - before);
        }

        return value;
    }

    private static int DepthOf(JsonNode? node) =>
        node switch
        {
            JsonObject map => 1 + map.Select(field => DepthOf(field.Value)).DefaultIfEmpty().Max(),
            JsonArray list => 1 + list.Select(DepthOf).DefaultIfEmpty().Max(),
            _ => 0,
        };

    [GeneratedRegex(@"^-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?\z")]
    private static partial Regex JsonNumber();

    private JsonObject Map(string field)
    {
        // In a CRD, what stands under a property's name is its schema and not its value.
        var (ofText, ofSchemas) = (HoldsText(field), field == "properties");
        var map = new JsonObject();
        foreach (var key in Keys(map))
        {
            map[key] = Value(ofSchemas ? "" : key, ofText);
        }

        return map;
    }

    private JsonArray List(bool ofText)
    {
        var list = new JsonArray();
        foreach (var line in Entries())
        {
            lines[(list, $"[{list.Count}]")] = line;
            list.Add(Value("", ofText));
        }

        return list;
    }

    /// <summary>Booleans are YAML 1.1's, as in kubectl. A number keeps its digits.</summary>
    private JsonNode? Leaf(bool isText)
    {
        var scalar = current as Scalar ?? throw Fault("expected a value");
        built += scalar.Value.Length;
        Advance();
        return scalar.Value switch
        {
            var text when scalar.Style != ScalarStyle.Plain || scalar.Tag == "tag:yaml.org,2002:str" => text,
            "" or "~" or "null" or "Null" or "NULL" => null,
            var text when isText => text,
            "true" or "True" or "TRUE" or "yes" or "Yes" or "YES" or "on" or "On" or "ON" => true,
            "false" or "False" or "FALSE" or "no" or "No" or "NO" or "off" or "Off" or "OFF" => false,
            var text => JsonNumber().IsMatch(text) ? JsonNode.Parse(text) : (JsonNode)text,
        };
    }

    private JsonNode? Expand(AnchorName name)
    {
        var (value, bytes) = anchors.TryGetValue(name, out var anchored)
            ? anchored
            : throw Fault($"the alias *{name} has no complete anchor &{name} before it");
        (built, expanded) = (built + bytes, expanded + bytes);
        if (expanded > MostExpansionMiB << 20)
        {
            throw Fault($"aliases expand to more than the limit of {MostExpansionMiB} MiB");
        }

        CheckDepth(depth + DepthOf(value));
        Advance();
        return value?.DeepClone();
    }

    private void Enter()
    {
        CheckDepth(++depth);
        Advance();
    }

    private void Leave()
    {
        depth--;
        Advance();
    }

    private void CheckDepth(int levels)
    {
        if (levels > MostDepth)
        {
            throw Fault($"nested deeper than the limit of {MostDepth} levels");
        }
    }

    private void Advance() => current = next();

    private ManifestException Fault(string fault) => new(file, Line, fault);
}
