using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Placement.Api;

namespace Espp.Operator.Tests.Install;

public class CrdTests
{
    public static TheoryData<string, string, Type> Parts =>
        new()
        {
            { "elasticservices", "spec", typeof(ElasticServiceSpec) },
            { "elasticservices", "status", typeof(ElasticServiceStatus) },
            { "serviceclasses", "spec", typeof(ServiceClassSpec) },
            { "servicequeues", "spec", typeof(ServiceQueueSpec) },
            { "servicequeues", "status", typeof(ServiceQueueStatus) },
            { "placementplans", "spec", typeof(PlanSpec) },
            { "placementplans", "status", typeof(PlanStatus) },
        };

    [Fact]
    public void The_embedded_definitions_are_what_another_reader_makes_of_the_files() =>
        Assert.Equal(
            Directory
                .GetFiles(Checkout.PathOf("crds"))
                .Select(file => Yaml(File.ReadAllText(file)))
                .OrderBy(json => json.Text("metadata.name")),
            Schemas.Definitions.OrderBy(json => json.Text("metadata.name")),
            JsonNode.DeepEquals
        );

    // The API server silently drops a field that the schema lacks.
    [Theory]
    [MemberData(nameof(Parts))]
    public void The_schema_and_the_type_have_the_same_fields(string plural, string part, Type type)
    {
        var inSchema = FieldsOf(plural, part).Select(field => $"{field.Path}: {Describe(field.Schema)}").ToList();
        var inType = PropertiesOf(type, "").Select(property => $"{property.Path}: {Describe(property.Type)}").ToList();

        Assert.Empty(inType.Except(inSchema));
        Assert.Empty(inSchema.Except(inType));
    }

    [Theory]
    [MemberData(nameof(Parts))]
    public void Every_field_is_described(string plural, string part, Type _) =>
        Assert.Empty(FieldsOf(plural, part).Where(field => field.Description?.EndsWith('.') != true).Select(field => field.Path));

    [Theory]
    [MemberData(nameof(Parts))]
    public void The_schema_allows_every_value_of_an_enum(string plural, string part, Type type)
    {
        var schemas = FieldsOf(plural, part).ToDictionary(field => field.Path, field => field.Schema["items"] ?? field.Schema);

        Assert.All(
            PropertiesOf(type, "")
                .Select(property => (property.Path, Type: ItemOf(property.Type) ?? property.Type))
                .Where(property => property.Type.IsEnum),
            property => Assert.Equal(Enum.GetNames(property.Type), schemas[property.Path].Texts("enum"))
        );
    }

    // A manifest that `espp plan` reads from a file must mean what it means in a cluster.
    [Theory]
    [InlineData("serviceclasses", typeof(ServiceClassSpec), "{}")]
    [InlineData("servicequeues", typeof(ServiceQueueSpec), "{}")]
    [InlineData("placementplans", typeof(PlanSpec), "{}")]
    [InlineData(
        "elasticservices",
        typeof(ElasticServiceSpec),
        """{"components": [{"elasticity": {"schedules": [{}], "utilization": {}}}]}"""
    )]
    public void The_schema_and_the_type_have_the_same_defaults(string plural, Type type, string bareSpec)
    {
        var filled = JsonSerializer.SerializeToNode(JsonSerializer.Deserialize(bareSpec, type, ApiJson.Options), ApiJson.Options);
        var scalars = FieldsOf(plural, "spec").Where(field => field.Schema["default"] is JsonValue).ToList();

        Assert.NotEmpty(scalars);
        Assert.All(scalars, field =>
            Assert.Equal(
                field.Schema.Text("default"),
                field.Path.Split("[].").Aggregate(filled, (node, step) => (node is JsonArray list ? list[0] : node).At(step))?.ToString()
            )
        );
    }

    private static IEnumerable<SchemaField> FieldsOf(string plural, string part) =>
        SchemaField.Under(SchemaField.OfKind(plural).At($"properties.{part}"));

    private static IEnumerable<(string Path, Type Type)> PropertiesOf(Type type, string prefix) =>
        type.GetProperties()
            .Where(property => property.CanWrite)
            .SelectMany(property =>
            {
                var (path, held) = (prefix + JsonNamingPolicy.CamelCase.ConvertName(property.Name), property.PropertyType);
                var inner = ItemOf(held) ?? held;
                return (IsRecord(inner) ? PropertiesOf(inner, inner == held ? $"{path}." : $"{path}[].") : []).Prepend((path, held));
            });

    private static Type? ItemOf(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IReadOnlyList<>) ? type.GenericTypeArguments[0] : null;

    private static bool IsRecord(Type type) => type.GetMethod("<Clone>$") is not null;

    private static string Describe(JsonNode schema) =>
        schema.Text("type") switch
        {
            "array" => $"list of {Describe(schema["items"]!)}",
            null => "number",
            var type => type,
        };

    private static string Describe(Type type) =>
        (Nullable.GetUnderlyingType(type) ?? type) switch
        {
            var list when ItemOf(list) is { } item => $"list of {Describe(item)}",
            var text
                when text.IsEnum
                    || text == typeof(string)
                    || text == typeof(TimeSpan)
                    || text == typeof(DateTimeOffset)
                    || text == typeof(SetKey) => "string",
            var whole when whole == typeof(int) || whole == typeof(long) => "integer",
            var real when real == typeof(double) => "number",
            var flag when flag == typeof(bool) => "boolean",
            _ => "object",
        };
}
