using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using System.Numerics;
using Espp.Placement.Common;

namespace Espp.Cli.Common;

/// <summary>The kinds of flag that the verbs share, so that each is read and refused in one way.</summary>
internal static class Flags
{
    /// <summary>The first choice is the default.</summary>
    public static Option<string> Choice(string name, string description, params string[] choices) =>
        new Option<string>(name) { Description = description, DefaultValueFactory = _ => choices[0] }.AcceptOnlyFromAmong(choices);

    public static Option<string> Output(string description, params string[] formats)
    {
        var output = Choice("--output", description, formats);
        output.Aliases.Add("-o");
        return output;
    }

    public static Option<TimeSpan> Duration(string name, string description, TimeSpan fallback) =>
        new(name)
        {
            Description = $"{description} [default: {Durations.Format(fallback)}]",
            HelpName = "duration",
            CustomParser = result =>
                Durations.TryParse(result.Tokens[0].Value, out var duration)
                    ? duration
                    : Refuse<TimeSpan>(result, result.Tokens[0], name, "a duration such as 500ms, 2s or 1h30m"),
        };

    /// <param name="most">Null is no limit.</param>
    public static Option<T> Number<T>(string name, string description, T? fallback = null, T least = default, T? most = null)
        where T : struct, INumber<T>
    {
        var expected =
            $"a{(typeof(T) == typeof(double) ? "" : " whole")} number {(most is null ? $"of {least} or more" : $"from {least} to {most}")}";
        return new(name)
        {
            Description = description,
            HelpName = "number",
            DefaultValueFactory = fallback is { } value ? _ => value : null,
            CustomParser = result =>
                ParseNumber(result.Tokens[0].Value, least, most) ?? Refuse<T>(result, result.Tokens[0], name, expected),
        };
    }

    /// <summary>A flag that can be repeated, each time as name=number.</summary>
    public static Option<(string Name, T Number)[]> Pairs<T>(string name, string description, string form, T least, T most, string expected)
        where T : struct, INumber<T> =>
        new(name)
        {
            Description = description,
            HelpName = form,
            CustomParser = result =>
                [
                    .. result.Tokens.Select(token =>
                        token.Value.Split('=') is [{ Length: > 0 } key, var text] && ParseNumber(text, least, most) is { } number
                            ? (key, number)
                            : Refuse<(string, T)>(result, token, name, expected)
                    ),
                ],
        };

    /// <summary>A flag that can be repeated, each time with a name that Kubernetes would accept.</summary>
    public static Option<string[]> Names(string name, string description) =>
        new(name)
        {
            Description = description,
            HelpName = "name",
            CustomParser = result =>
                [
                    .. result.Tokens.Select(token =>
                        token.Value.Length > 0
                        && token.Value.All(letter => char.IsAsciiLetterLower(letter) || char.IsAsciiDigit(letter) || letter is '-' or '.')
                            ? token.Value
                            : Refuse<string>(result, token, name, "one name of lower-case letters, digits, dots and dashes")
                    ),
                ],
        };

    /// <summary>The flag's value, or null where it was not given.</summary>
    public static T? IfGiven<T>(this ParseResult parsed, Option<T> flag)
        where T : struct => parsed.GetResult(flag) is { Implicit: false } ? parsed.GetValue(flag) : null;

    /// <summary>It takes no thousands separators: 0,5 must not be read as 5.</summary>
    private static T? ParseNumber<T>(string text, T least, T? most)
        where T : struct, INumber<T> =>
        T.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
        && T.IsFinite(number)
        && number >= least
        && number <= (most ?? number)
            ? number
            : null;

    private static T Refuse<T>(ArgumentResult result, Token token, string name, string expected)
    {
        result.AddError($"{name}: '{token.Value}' is not {expected}.");
        return default!;
    }
}
