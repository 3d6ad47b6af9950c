using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Espp.Manifests;

namespace Espp.Simulator.Cluster.Api;

/// <summary>A label or field selector: requirements that must all hold.</summary>
internal sealed partial class Selector
{
    private readonly Requirement[] requirements;

    private Selector(IEnumerable<Requirement> requirements) => this.requirements = [.. requirements];

    /// <summary>Reads the query form, such as <c>app=web,tier in (a,b),!canary</c>.</summary>
    public static Selector Parse(string? text) => new(Commas().Split(text ?? "").Where(term => term.Length > 0).Select(ParseTerm));

    /// <summary>Reads a LabelSelector. An absent one matches nothing, an empty one everything.</summary>
    public static Selector From(JsonNode? selector) =>
        selector is null
            ? new([new("", [], false)])
            : new(
                selector
                    .Map("matchLabels")
                    .Select(label => new Requirement(label.Key, [label.Value], false))
                    .Concat(
                        selector
                            .Items("matchExpressions")
                            .Select(term => new Requirement(
                                term.Text("key") ?? "",
                                term.Text("operator") is "In" or "NotIn" ? [.. term.Texts("values")] : null,
                                term.Text("operator") is "NotIn" or "DoesNotExist"
                            ))
                    )
            );

    public bool MatchesLabels(StoredObject candidate) => Matches(candidate, static (found, key) => found.Labels.GetValueOrDefault(key));

    public bool MatchesFields(StoredObject candidate) => Matches(candidate, static (found, field) => field switch
            {
                "metadata.name" => found.Name,
                "metadata.namespace" => found.Namespace,
                "spec.nodeName" => found.NodeName,
                "status.phase" => found.Phase,
                _ => found.ToJson().Text(field) ?? "",
            });

    private static Requirement ParseTerm(string text)
    {
        var term = Term().Match(text);
        if (!term.Success)
        {
            throw ApiException.BadRequest($"unable to parse requirement \"{text}\"");
        }

        var values = term.Groups["values"];
        return new(
            term.Groups["key"].Value,
            values.Success ? values.Value.Split(',', StringSplitOptions.TrimEntries) : null,
            term.Groups["operator"].Value is "!" or "!=" or "notin"
        );
    }

    [GeneratedRegex(@",(?![^(]*\))")]
    private static partial Regex Commas();

    [GeneratedRegex(
        @"^\s*(?<operator>!)?(?<key>[\w./-]+)\s*((?<operator>==?|!=)(?<values>[^=!()]*)|\s(?<operator>in|notin)\s*\((?<values>.*)\))?\s*$"
    )]
    private static partial Regex Term();

    private bool Matches(StoredObject candidate, Func<StoredObject, string, string?> read)
    {
        foreach (var (key, values, negated) in requirements)
        {
            var holds = read(candidate, key) is { } value && (values is null || values.Contains(value));
            if (holds == negated)
            {
                return false;
            }
        }

        return true;
    }

    /// <param name="Values">Null asks only that the key exists.</param>
    private readonly record struct Requirement(string Key, string[]? Values, bool Negated);
}
