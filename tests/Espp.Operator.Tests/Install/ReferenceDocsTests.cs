using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Espp.Cli.Run;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Install;

/// <summary>The reference tables in docs/ are generated from what they describe. <c>make docs</c> rewrites them.</summary>
public class ReferenceDocsTests
{
    [Theory]
    [InlineData("elasticservices", "spec")]
    [InlineData("elasticservices", "status")]
    [InlineData("serviceclasses", "spec")]
    [InlineData("servicequeues", "spec")]
    [InlineData("servicequeues", "status")]
    [InlineData("placementplans", "spec")]
    [InlineData("placementplans", "status")]
    public void The_api_reference_matches_the_crds(string plural, string part) =>
        Verify(
            "docs/api.md",
            $"{plural} {part}",
            ["Field", "Type", "Default", "Meaning"],
            SchemaField
                .Under(SchemaField.OfKind(plural).At($"properties.{part}"))
                .Select(field =>
                    new[]
                    {
                        Code(field.Path),
                        TypeOf(field.Schema),
                        field.Schema["default"] is JsonValue value ? Code($"{value}")
                        : field.IsRequired && part == "spec" ? "required"
                        : "",
                        field.Description,
                    }
                )
        );

    [Fact]
    public void The_values_reference_matches_the_chart()
    {
        var defaults = Yaml(Checkout.Text("charts/espp/values.yaml"));
        var fields = SchemaField
            .Under(JsonNode.Parse(Checkout.Text("charts/espp/values.schema.json")))
            .Where(field =>
                field.Path != "global" && field.Schema["properties"] is null && !field.Path.Contains("[]", StringComparison.Ordinal)
            )
            .ToList();

        Assert.Empty(fields.Where(field => field.Description is null).Select(field => field.Path));
        Verify(
            "docs/operations.md",
            "chart values",
            ["Value", "Default", "Meaning"],
            fields.Select(field =>
                new[]
                {
                    Code(field.Path),
                    defaults.At(field.Path) switch
                    {
                        JsonValue value => Code($"{value}"),
                        JsonObject { Count: > 0 } or JsonArray { Count: > 0 } => "see `values.yaml`",
                        _ => "",
                    },
                    field.Description,
                }
            )
        );
    }

    [Fact]
    public void The_flags_reference_matches_the_run_command() =>
        Verify(
            "docs/operations.md",
            "run flags",
            ["Flag", "Default", "Meaning"],
            RunCommand
                .Create()
                .Options.Select(option =>
                {
                    var parts = option.Description!.Split("[default: ");
                    var fallback =
                        parts is [_, var described] ? described.TrimEnd(']')
                        : option.HasDefaultValue ? $"{option.GetDefaultValue()}"
                        : "";
                    return new[]
                    {
                        Code(option.Name),
                        fallback.Contains(' ', StringComparison.Ordinal) ? fallback : Code(fallback),
                        parts[0].Trim(),
                    };
                })
        );

    [Fact]
    public void The_alerts_reference_matches_the_chart() =>
        Verify(
            "docs/operations.md",
            "alerts",
            ["Alert", "Severity", "Meaning"],
            Yaml(Checkout.Text("charts/espp/files/alerts.yaml"))
                .Items("groups.0.rules")
                .Select(rule => new[] { Code(rule.Text("alert")!), rule.Text("labels.severity"), rule.Text("annotations.summary") })
        );

    private static string Code(string text) => text.Length == 0 ? "" : $"`{text}`";

    private static void Verify(string page, string name, string[] header, IEnumerable<string?[]> rows)
    {
        var table = string.Concat(
            rows.Prepend([.. header.Select(_ => "---")])
                .Prepend(header)
                .Select(cells => $"| {string.Join(" | ", cells.Select(cell => cell?.Replace("|", "\\|", StringComparison.Ordinal)))} |\n")
        );
        var text = Checkout.Text(page);
        var written = Regex.Match(text, $"(?<=<!-- generated: {name} -->\n).*?(?=<!-- end -->)", RegexOptions.Singleline);
        Assert.True(written.Success, $"{page} has no place for the table of {name}.");

        if (Environment.GetEnvironmentVariable("ESPP_UPDATE_DOCS") is null)
        {
            Assert.True(written.Value == table, $"The table of {name} in {page} is out of date. Run `make docs`.");
        }
        else
        {
            File.WriteAllText(Checkout.PathOf(page), text.Remove(written.Index, written.Length).Insert(written.Index, table));
        }
    }

    private static string TypeOf(JsonNode schema)
    {
        var range = (schema.Text("minimum"), schema.Text("maximum")) switch
        {
            ({ } least, { } most) => $", {least} to {most}",
            ({ } least, null) => $", {least} or more",
            _ => "",
        };
        return schema.Text("type") switch
        {
            _ when schema["enum"] is not null => string.Join(", ", schema.Texts("enum").Select(Code)),
            "array" => (schema.Text("items.type") == "object" ? "list" : $"list of {TypeOf(schema["items"]!)}")
                + (schema.Text("maxItems") is { } most ? $", at most {most}" : ""),
            "object" when schema["additionalProperties"] is not null => "map",
            "string" when schema.Text("format") == "date-time" => "time",
            var type => (type ?? "number or string") + range,
        };
    }
}
