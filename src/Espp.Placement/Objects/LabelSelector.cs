using System.Globalization;
using System.Text.Json.Serialization;

namespace Espp.Placement.Objects;

internal sealed record LabelSelector
{
    public Labels MatchLabels { get; init; } = Labels.None;

    public IReadOnlyList<LabelRequirement> MatchExpressions { get; init; } = [];

    [JsonIgnore]
    public bool IsEmpty => MatchLabels.Count + MatchExpressions.Count == 0;

    public bool Matches(Labels labels) =>
        labels.Includes(MatchLabels) && (MatchExpressions.Count == 0 || MatchExpressions.All(requirement => requirement.Matches(labels)));

    public bool Equals(LabelSelector? other) =>
        other is not null && MatchLabels.Equals(other.MatchLabels) && MatchExpressions.SequenceEqual(other.MatchExpressions);

    public override int GetHashCode() => HashCode.Combine(MatchLabels, MatchExpressions is [var first, ..] ? first : null);

    /// <summary>The selector as kubectl and the scale subresource write it.</summary>
    public override string ToString() =>
        string.Join(
            ',',
            MatchLabels.Select(label => $"{label.Key}={label.Value}").Concat(MatchExpressions.Select(requirement => requirement.ToString()))
        );
}

internal sealed record LabelRequirement
{
    public string Key { get; init; } = "";

    public string Operator { get; init; } = "";

    public IReadOnlyList<string> Values { get; init; } = [];

    public bool Matches(Labels labels) => Accepts(labels[Key]);

    /// <param name="label">The key's value; null where it is absent.</param>
    public bool Accepts(string? label) =>
        (Operator, label) switch
        {
            ("In", { } value) => Values.Contains(value),
            ("NotIn", var value) => value is null || !Values.Contains(value),
            ("Exists", not null) or ("DoesNotExist", null) => true,
            ("Gt", { } value) => Values is [var bound] && Integer(value) > Integer(bound),
            ("Lt", { } value) => Values is [var bound] && Integer(value) < Integer(bound),
            _ => false,
        };

    public bool Equals(LabelRequirement? other) =>
        other is not null && Key == other.Key && Operator == other.Operator && Values.SequenceEqual(other.Values);

    public override int GetHashCode() => HashCode.Combine(Key, Operator, Values is [var first, ..] ? first : null);

    public override string ToString() =>
        Operator switch
        {
            "Exists" => Key,
            "DoesNotExist" => $"!{Key}",
            _ => $"{Key} {Operator.ToLowerInvariant()} ({string.Join(',', Values)})",
        };

    public static long? Integer(string text) =>
        long.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var number) ? number : null;
}
