using System.Buffers;
using System.Globalization;

namespace Espp.Placement.Objects;

/// <summary>Kubernetes quantities, as the amounts that <see cref="Resources"/> holds.</summary>
internal static class Quantity
{
    /// <summary>Larger amounts are read as this, 1Pi, so that sums cannot overflow.</summary>
    public const long Largest = 1L << 50;

    private static readonly SearchValues<char> NumberCharacters = SearchValues.Create("+-.0123456789");

    private static readonly (string Suffix, long Scale)[] Multiples =
    [
        ("Pi", 1L << 50),
        ("P", 1_000_000_000_000_000),
        ("Ti", 1L << 40),
        ("T", 1_000_000_000_000),
        ("Gi", 1 << 30),
        ("G", 1_000_000_000),
        ("Mi", 1 << 20),
        ("M", 1_000_000),
        ("Ki", 1 << 10),
        ("k", 1000),
    ];

    /// <summary>Rounds up: cpu and DeviceClasses to thousandths, the rest to whole units. A negative quantity is not an amount.</summary>
    public static bool TryParse(string resource, string text, out long amount)
    {
        var valid = TryParseExact(text, out var exact);
        amount = RoundUp(resource, exact);
        return valid;
    }

    public static bool TryParseExact(ReadOnlySpan<char> text, out decimal value)
    {
        value = 0;
        text = text.Trim();
        var length = text.IndexOfAnyExcept(NumberCharacters) is var end and >= 0 ? end : text.Length;
        var digits = text[..length];
        const NumberStyles Plain = NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint;
        if (
            !double.TryParse(digits, Plain, CultureInfo.InvariantCulture, out var rough)
            || rough < 0
            || ScaleOf(text[length..]) is not var (tens, twos)
        )
        {
            return false;
        }

        if (rough > 0)
        {
            // The rough figure keeps the exact one within the range of a decimal.
            value = (rough * Math.Pow(10, tens) * (1L << twos)) switch
            {
                > Largest => Largest,
                < 1e-9 => 1e-9m,
                _ => decimal.Parse(tens == 0 ? digits : $"{digits}e{tens}", NumberStyles.Float, CultureInfo.InvariantCulture)
                    * (1L << twos),
            };
        }

        return true;
    }

    public static string Fault(string text) => $"\"{text}\" is not a quantity such as 2, 500m or 16Gi";

    public static long RoundUp(string resource, decimal exact) =>
        (long)Math.Min(Largest, Math.Ceiling(Resources.IsInThousandths(resource) ? exact * 1000 : exact));

    public static string Format(string resource, long amount)
    {
        if (Resources.IsInThousandths(resource))
        {
            return amount % 1000 == 0 ? $"{amount / 1000}" : $"{amount}m";
        }

        var isBytes = resource == Resources.Storage || Resources.PricingUnit(resource) > 1;
        var (suffix, scale) =
            isBytes && amount != 0 ? Multiples.FirstOrDefault(multiple => amount % multiple.Scale == 0, ("", 1)) : ("", 1);
        return $"{amount / scale}{suffix}";
    }

    /// <summary>The powers of ten and of two that a suffix stands for.</summary>
    private static (int Tens, int Twos)? ScaleOf(ReadOnlySpan<char> suffix) =>
        suffix switch
        {
            [] => (0, 0),
            [var prefix] when "num kMGTPE".IndexOf(prefix) is var place and >= 0 and not 3 => (3 * (place - 3), 0),
            [var prefix, 'i'] when "KMGTPE".IndexOf(prefix) is var place and >= 0 => (0, 10 * (place + 1)),
            ['e' or 'E', .. var power]
                when long.TryParse(power, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var tens) => (
                (int)Math.Clamp(tens, -300, 300),
                0
            ),
            _ => null,
        };
}
