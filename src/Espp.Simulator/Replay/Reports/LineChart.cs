using System.Net;
using System.Text;

namespace Espp.Simulator.Replay.Reports;

/// <summary>Lines over the period, as inline SVG. Line n is styled by the page's class "s{n}".</summary>
internal static class LineChart
{
    private const int Width = 520;
    private const int Height = 260;
    private const int Left = 62;
    private const int Right = Width - 14;
    private const int Top = 10;
    private const int Bottom = Height - 40;

    public static string Render(string title, IReadOnlyList<IReadOnlyList<(double Hour, double Value)>> lines)
    {
        var points = lines.SelectMany(line => line).ToList();
        var (hours, least, most) = (
            points.Max(point => point.Hour),
            Math.Min(0, points.Min(point => point.Value)),
            Math.Max(0, points.Max(point => point.Value))
        );
        var (unit, hoursInUnit) = hours > 72 ? ("day", 24) : ("hour", 1);
        var step = Step(most - least);
        most = Math.Max(1, Math.Ceiling(most / step)) * step;

        double X(double hour) => Left + ((Right - Left) * hour / hours);
        double Y(double value) => Bottom - ((Bottom - Top) * (value - least) / (most - least));

        var marks = Ticks(Math.Ceiling(least / step) * step, most, step)
            .Select(value =>
                $"""<path class="{(value == 0 ? "axis" : "grid")}" d="M{Left} {Y(value):0.#}H{Right}"/><text x="{Left - 8}" y="{Y(value) + 4:0.#}" text-anchor="end">{Short(value)}</text>"""
            )
            .Concat(
                Ticks(0, hours / hoursInUnit, Step(hours / hoursInUnit))
                    .Select(time =>
                        $"""<text x="{X(time * hoursInUnit):0.#}" y="{Bottom + 18}" text-anchor="middle">{Short(time)}</text>"""
                    )
            )
            .Append($"""<text x="{(Left + Right) / 2}" y="{Height - 4}" text-anchor="middle">{unit}</text>""")
            // The first line is drawn last, on top.
            .Concat(
                lines
                    .Select(
                        (line, index) =>
                            $"""<polyline class="s{index}" points="{string.Join(' ', line.Select(point => $"{X(point.Hour):0.#},{Y(point.Value):0.#}"))}"/>"""
                    )
                    .Reverse()
            );
        var label = WebUtility.HtmlEncode(title);
        return new StringBuilder(
            $"""<figure><figcaption>{label}</figcaption><svg viewBox="0 0 {Width} {Height}" role="img" aria-label="{label}">"""
        )
            .AppendJoin('\n', marks)
            .Append("</svg></figure>")
            .ToString();
    }

    /// <summary>1, 2 or 5 times a power of ten, for at most six intervals.</summary>
    private static double Step(double span)
    {
        var power = Math.Pow(10, Math.Floor(Math.Log10(span > 0 ? span / 6 : 1)));
        return new[] { power, 2 * power, 5 * power }.FirstOrDefault(step => span / step <= 6.001, 10 * power);
    }

    private static IEnumerable<double> Ticks(double from, double to, double step) =>
        Enumerable.Range(0, (int)(((to - from) / step) + 1.001)).Select(tick => Math.Round((from / step) + tick) * step);

    private static string Short(double value) =>
        Math.Abs(value) switch
        {
            >= 1e6 => $"{value / 1e6:0.##}M",
            >= 1e3 => $"{value / 1e3:0.##}k",
            _ => $"{value + 0.0:0.###}",
        };
}
