using System.Collections.Frozen;
using System.Globalization;
using System.Text.RegularExpressions;
using Espp.Placement.Objects;
using Semver;
using static Espp.Placement.Devices.Selectors.CelValues;

namespace Espp.Placement.Devices.Selectors;

/// <summary>CEL's operators and functions, with Kubernetes' for strings, quantities and versions. A method's target is its first argument.</summary>
internal static class CelFunctions
{
    private const int LongestPattern = 256;

    private static readonly (string Names, Func<string, object?[], CelScope, object?> Call)[] Groups =
    [
        ("[] [?] in size hasValue value orValue dyn", Access),
        ("== != < <= > >= ! compareTo isLessThan isGreaterThan", Comparison),
        ("+ - * / % int double", (name, arguments, _) => Arithmetic(name, arguments)),
        ("contains startsWith endsWith matches lowerAscii upperAscii trim split indexOf substring string", Text),
        ("quantity isQuantity add sub sign isInteger asInteger asApproximateFloat", (name, arguments, _) => Quantities(name, arguments)),
        ("semver isSemver major minor patch", (name, arguments, _) => Versions(name, arguments)),
    ];

    private static readonly FrozenDictionary<string, Func<string, object?[], CelScope, object?>> ByName = Groups
        .SelectMany(group => group.Names.Split(' '), (group, name) => (name, group.Call))
        .ToFrozenDictionary(entry => entry.name, entry => entry.Call);

    public static IReadOnlyCollection<string> Names => ByName.Keys;

    public static object? Call(string name, object?[] arguments, CelScope scope)
    {
        scope.Spend(1 + (name == "[]" ? 0 : arguments.Sum(SizeOf)));
        try
        {
            return ByName[name](name, arguments, scope);
        }
        catch (Exception error) when (error is ArithmeticException or FormatException or ArgumentException or NotSupportedException)
        {
            throw new SelectorException($"{name} failed: {error.Message}", error);
        }
    }

    private static long SizeOf(object? value) =>
        value switch
        {
            string text => text.Length / 16,
            object?[] list => list.Length / 4,
            _ => 0,
        };

    private static object? Access(string name, object?[] arguments, CelScope scope) =>
        (name, arguments) switch
        {
            ("[]" or "[?]", [CelOptional optional, var key]) => optional.HasValue ? Access("[?]", [optional.Value, key], scope) : optional,
            ("[?]", [CelMap map, var key]) => map.Find(key),
            ("[?]", [object?[] list, long index]) => index >= 0 && index < list.Length
                ? new CelOptional(list[index])
                : new(null, HasValue: false),
            ("[]", [CelMap or object?[], var key]) => Access("[?]", arguments, scope) is CelOptional { HasValue: true } found
                ? found.Value
                : throw new SelectorException($"no such key: {key}"),
            ("in", [var key, CelMap map]) => map.Find(key).HasValue,
            ("in", [var item, object?[] list]) => list.Any(other => item?.GetType() == other?.GetType() && AreEqual(item, other, scope)),
            ("size", [string text]) => (long)text.EnumerateRunes().Count(),
            ("size", [var items]) => (long)AsItems(items).Length,
            ("hasValue", [CelOptional optional]) => optional.HasValue,
            ("value", [CelOptional { HasValue: true } optional]) => optional.Value,
            ("orValue", [CelOptional optional, var other]) => optional.HasValue ? optional.Value : other,
            ("dyn", [var value]) => value,
            _ => throw NoOverload(name, arguments),
        };

    private static object Comparison(string name, object?[] arguments, CelScope scope) =>
        (name, arguments) switch
        {
            ("!", [var value]) => !AsBool(value),
            ("==" or "!=", [var a, var b]) => AreEqual(a, b, scope) == (name == "=="),
            ("compareTo", [decimal or SemVersion, var b]) => (long)Compare(arguments[0], b),
            ("isLessThan", [decimal or SemVersion, var b]) => Compare(arguments[0], b) < 0,
            ("isGreaterThan", [decimal or SemVersion, var b]) => Compare(arguments[0], b) > 0,
            (_, [decimal or SemVersion, ..]) => throw NoOverload(name, arguments),
            ("<", [var a, var b]) => Compare(a, b) < 0,
            ("<=", [var a, var b]) => Compare(a, b) <= 0,
            (">", [var a, var b]) => Compare(a, b) > 0,
            (">=", [var a, var b]) => Compare(a, b) >= 0,
            _ => throw NoOverload(name, arguments),
        };

    private static object Arithmetic(string name, object?[] arguments) =>
        (name, arguments) switch
        {
            ("+", [string a, string b]) => a + b,
            ("+", [object?[] a, object?[] b]) => a.Concat(b).ToArray(),
            ("+", [long a, long b]) => checked(a + b),
            ("-", [long a, long b]) => checked(a - b),
            ("*", [long a, long b]) => checked(a * b),
            ("/", [long a, long b]) => a / b,
            ("%", [long a, long b]) => a % b,
            ("-", [long a]) => checked(-a),
            ("int", [long or double or string]) => arguments[0] is double real
                ? checked((long)real)
                : Convert.ToInt64(arguments[0], CultureInfo.InvariantCulture),
            ("+", [double a, double b]) => a + b,
            ("-", [double a, double b]) => a - b,
            ("*", [double a, double b]) => a * b,
            ("/", [double a, double b]) => a / b,
            ("-", [double a]) => -a,
            ("double", [long or double or string]) => Convert.ToDouble(arguments[0], CultureInfo.InvariantCulture),
            _ => throw NoOverload(name, arguments),
        };

    private static object Text(string name, object?[] arguments, CelScope scope) =>
        (name, arguments) switch
        {
            ("contains", [string text, string part]) => text.Contains(part, StringComparison.Ordinal),
            ("startsWith", [string text, string part]) => text.StartsWith(part, StringComparison.Ordinal),
            ("endsWith", [string text, string part]) => text.EndsWith(part, StringComparison.Ordinal),
            ("matches", [string text, string pattern]) => Matches(text, pattern, scope),
            ("lowerAscii", [string text]) => string.Concat(
                text.Select(letter => char.IsAscii(letter) ? char.ToLowerInvariant(letter) : letter)
            ),
            ("upperAscii", [string text]) => string.Concat(
                text.Select(letter => char.IsAscii(letter) ? char.ToUpperInvariant(letter) : letter)
            ),
            ("trim", [string text]) => text.Trim(),
            ("split", [string text, string { Length: > 0 } separator]) => text.Split(separator).ToArray<object?>(),
            ("indexOf", [string text, string part]) => (long)text.IndexOf(part, StringComparison.Ordinal),
            ("substring", [string text, long start]) => text[checked((int)start)..],
            ("substring", [string text, long start, long end]) => text[checked((int)start)..checked((int)end)],
            ("string", [bool value]) => value ? "true" : "false",
            ("string", [string or long or double]) => Convert.ToString(arguments[0], CultureInfo.InvariantCulture)!,
            _ => throw NoOverload(name, arguments),
        };

    /// <summary>Matching takes linear time, as in Kubernetes. Building a pattern is the dear part, so few are allowed.</summary>
    private static bool Matches(string text, string pattern, CelScope scope)
    {
        scope.Spend(CelScope.CostOfPattern);
        return pattern.Length <= LongestPattern
            ? Regex.IsMatch(text, pattern, RegexOptions.NonBacktracking | RegexOptions.CultureInvariant)
            : throw new SelectorException($"a pattern is longer than {LongestPattern} characters") { IsUnsupported = true };
    }

    private static object Quantities(string name, object?[] arguments) =>
        (name, arguments) switch
        {
            ("quantity", [string text]) => Quantity.TryParseExact(text, out var amount)
                ? amount
                : throw new SelectorException(Quantity.Fault(text)),
            ("isQuantity", [string text]) => Quantity.TryParseExact(text, out _),
            ("add", [decimal a, decimal or long]) => a + Convert.ToDecimal(arguments[1], CultureInfo.InvariantCulture),
            ("sub", [decimal a, decimal or long]) => a - Convert.ToDecimal(arguments[1], CultureInfo.InvariantCulture),
            ("sign", [decimal a]) => (long)Math.Sign(a),
            ("isInteger", [decimal a]) => decimal.IsInteger(a),
            ("asInteger", [decimal a]) when decimal.IsInteger(a) => (long)a,
            ("asApproximateFloat", [decimal a]) => (double)a,
            _ => throw NoOverload(name, arguments),
        };

    private static object Versions(string name, object?[] arguments) =>
        (name, arguments) switch
        {
            ("semver", [string text]) => SemVersion.Parse(text, SemVersionStyles.Strict),
            ("semver", [string text, bool isLenient]) => SemVersion.Parse(text, isLenient ? SemVersionStyles.Any : SemVersionStyles.Strict),
            ("isSemver", [string text]) => SemVersion.TryParse(text, SemVersionStyles.Strict, out _),
            ("major", [SemVersion version]) => (long)version.Major,
            ("minor", [SemVersion version]) => (long)version.Minor,
            ("patch", [SemVersion version]) => (long)version.Patch,
            _ => throw NoOverload(name, arguments),
        };
}
