using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Manifests;

/// <summary>Checks objects of our kinds against the CRDs, as an API server would, but for the CEL rules, which <see cref="SpecFaults"/> covers.</summary>
internal static class Schemas
{
    private const int LongestQuote = 60;

    /// <summary>The files of crds/, which are embedded.</summary>
    public static IReadOnlyList<JsonObject> Definitions { get; } =
    [
        .. EmbeddedFiles
            .In(typeof(Schemas).Assembly, "crds/")
            .SelectMany(file => ManifestReader.ReadUnchecked(file.Text, file.Name))
            .Select(manifest => manifest.Json),
    ];

    private static Dictionary<string, JsonNode> ByKind { get; } =
        Definitions.ToDictionary(
            definition => definition.Text("spec.names.kind")!,
            definition => definition.At("spec.versions.0.schema.openAPIV3Schema")!
        );

    /// <exception cref="ManifestException">For the first fault.</exception>
    public static void Check(Manifest manifest)
    {
        var isOurKind = ByKind.TryGetValue(manifest.Kind, out var schema);
        if (!manifest.ApiVersion.Contains("espp", StringComparison.OrdinalIgnoreCase) && manifest.Kind != nameof(ElasticService))
        {
            return;
        }

        var fault =
            !isOurKind ? $"kind: {Names.Group} has no such kind.{Spelling.DidYouMean(manifest.Kind, ByKind.Keys)}"
            : manifest.ApiVersion != Names.ApiVersion ? $"apiVersion: must be {Names.ApiVersion}"
            : Faults(manifest.Json, schema!, "").FirstOrDefault();
        if (fault is not null)
        {
            throw manifest.Fault(fault);
        }
    }

    private static IEnumerable<string> Faults(JsonNode? value, JsonNode schema, string path) =>
        WrongType(value, schema) is { } expected
            ? [$"{path}: expected {expected}, not {Quote(value)}"]
            : value switch
            {
                JsonObject map => FieldFaults(map, schema, path),
                JsonArray list => Outside(list.Count, schema, "minItems", "maxItems") is { } range
                    ? [$"{path}: must have {range} entries"]
                    : list.SelectMany((item, index) => Faults(item, schema["items"]!, $"{path}[{index}]")),
                _ => ValueFault(value, schema) is { } fault ? [$"{path}: {Quote(value)} {fault}"] : [],
            };

    private static IEnumerable<string> FieldFaults(JsonObject map, JsonNode schema, string path)
    {
        string PathOf(string field) => path.Length == 0 ? field : $"{path}.{field}";

        var known = schema["properties"] as JsonObject ?? [];
        var isOpen = path == "metadata" || schema.IsTrue("x-kubernetes-preserve-unknown-fields");
        foreach (var (name, value) in map)
        {
            if ((known[name] ?? schema["additionalProperties"]) is JsonObject field)
            {
                foreach (var fault in value is null ? [] : Faults(value, field, PathOf(name)))
                {
                    yield return fault;
                }
            }
            else if (!isOpen)
            {
                var names = known.Select(other => other.Key).ToList();
                yield return $"{PathOf(name)}: unknown field.{(Spelling.DidYouMean(name, names) is { Length: > 0 } hint ? hint : $" The fields here are {string.Join(", ", names)}.")}";
            }
        }

        foreach (var name in schema.Texts("required").Where(name => map[name] is null))
        {
            yield return $"{PathOf(name)}: is required";
        }
    }

    private static string? WrongType(JsonNode? value, JsonNode schema) =>
        (schema.Text("type"), value?.GetValueKind()) switch
        {
            ("object", not JsonValueKind.Object) => "a map",
            ("array", not JsonValueKind.Array) => "a list",
            ("string", not JsonValueKind.String) => "text",
            ("boolean", not (JsonValueKind.True or JsonValueKind.False)) => "true or false",
            ("number", not JsonValueKind.Number) => "a number",
            ("integer", var kind) when kind != JsonValueKind.Number || value.Number("") is null => "a whole number",
            (null, not (JsonValueKind.Number or JsonValueKind.String)) => "a number",
            _ => null,
        };

    private static string? ValueFault(JsonNode? value, JsonNode schema)
    {
        var text = $"{value}";
        if (value?.GetValueKind() == JsonValueKind.Number)
        {
            return Outside(double.Parse(text, CultureInfo.InvariantCulture), schema, "minimum", "maximum") is { } range
                ? $"must be {range}"
                : null;
        }

        return schema.Texts("enum").ToList() is { Count: > 0 } allowed && !allowed.Contains(text)
                ? $"is not one of {string.Join(", ", allowed)}"
            : Outside(text.Length, schema, "minLength", "maxLength") is { } length ? $"must have {length} characters"
            : schema.Text("pattern") is { } pattern && !Regex.IsMatch(text, pattern, RegexOptions.NonBacktracking)
                ? $"does not match {pattern}"
            : null;
    }

    private static string? Outside(double number, JsonNode schema, string least, string most) =>
        number < (double?)schema[least] ? $"at least {schema[least]}"
        : number > (double?)schema[most] ? $"at most {schema[most]}"
        : null;

    private static string Quote(JsonNode? value) =>
        value switch
        {
            null => "an empty entry",
            JsonObject => "a map",
            JsonArray => "a list",
            _ => value.ToJsonString(ApiJson.Options) is var text && text.Length > LongestQuote ? $"{text[..LongestQuote]}…" : text,
        };
}
