using System.Xml.Linq;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace Espp.Benchmarks.Paper;

internal sealed class LinePlot
{
    private static readonly (string Colour, MarkerType Marker, LineStyle Line)[] Styles =
    [
        ("#0072B2", MarkerType.Circle, LineStyle.Solid),
        ("#D55E00", MarkerType.Square, LineStyle.Solid),
        ("#009E73", MarkerType.Triangle, LineStyle.Solid),
        ("#777777", MarkerType.Diamond, LineStyle.Dash),
    ];

    private readonly PlotModel model;

    public LinePlot(string title, string across, string up, IEnumerable<string> lines)
    {
        model = new()
        {
            Title = title,
            TitleFontSize = 15,
            DefaultFont = "Helvetica, Arial, sans-serif",
            Background = OxyColors.White,
            Padding = new(8, 8, 28, 8),
        };
        model.Axes.Add(
            new LinearAxis
            {
                Position = AxisPosition.Bottom,
                Title = across,
                MinimumPadding = 0.04,
                MaximumPadding = 0.04,
            }
        );
        model.Axes.Add(
            new LinearAxis
            {
                Position = AxisPosition.Left,
                Title = up,
                MinimumPadding = 0.05,
                MaximumPadding = 0.05,
                MajorGridlineStyle = LineStyle.Dot,
            }
        );
        model.Legends.Add(new Legend { LegendPlacement = LegendPlacement.Outside, LegendPosition = LegendPosition.RightTop });
        foreach (var (name, (colour, marker, line)) in lines.Zip(Styles))
        {
            model.Series.Add(
                new LineSeries
                {
                    Title = name,
                    Color = OxyColor.Parse(colour),
                    MarkerFill = OxyColor.Parse(colour),
                    MarkerType = marker,
                    MarkerSize = 4,
                    LineStyle = line,
                }
            );
        }
    }

    /// <param name="values">One for each line.</param>
    public void Add(double at, IEnumerable<double> values)
    {
        foreach (var (line, value) in model.Series.Cast<LineSeries>().Zip(values))
        {
            line.Points.Add(new(at, value));
        }
    }

    public void Save(string path)
    {
        // Labels are clipped to their width in Helvetica, which cuts them short in any wider font.
        var svg = XDocument.Parse(new SvgExporter { Width = 660, Height = 340 }.ExportToString(model));
        svg.Descendants().Attributes("clip-path").Remove();
        File.WriteAllText(path, svg.Root!.ToString());
    }
}
