using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;

namespace Espp.Benchmarks.SteadyState;

internal static class SteadyStateCommand
{
    public static Command Create()
    {
        var executable = Executable.Option();
        var sizes = new Option<int[]>("--nodes")
        {
            Description = "The cluster sizes to run.",
            AllowMultipleArgumentsPerToken = true,
            DefaultValueFactory = _ => [500, 5000],
        };
        var samples = new Option<int>("--samples") { Description = "New sets timed in each phase.", DefaultValueFactory = _ => 200 };
        sizes.Validators.Add(given => RequireAtLeast(FullCluster.SetSize, given));
        samples.Validators.Add(given => RequireAtLeast(1, given));
        var command = new Command(
            "steady-state",
            "Runs `espp run` against a full embedded cluster: time to bind a new set, memory and idle cost."
        )
        {
            executable,
            sizes,
            samples,
        };
        command.SetAction(
            async (parsed, cancellation) =>
            {
                Markdown.Table(
                    $"{parsed.GetValue(samples)} new sets in each phase",
                    "Nodes",
                    "Pods",
                    "Start, s",
                    "Idle CPU",
                    "Idle writes a minute",
                    "Bind p50 / p99, ms",
                    "While optimising, ms",
                    "CPU while optimising",
                    "Peak MiB"
                );
                foreach (var nodes in parsed.GetRequiredValue(sizes))
                {
                    Markdown.Row(
                        await SteadyStateRun.MeasureAsync(
                            parsed.GetRequiredValue(executable).FullName,
                            nodes,
                            parsed.GetValue(samples),
                            cancellation
                        )
                    );
                }
            }
        );
        return command;
    }

    private static void RequireAtLeast(int least, OptionResult given)
    {
        if (given.Tokens.Any(token => int.TryParse(token.Value, CultureInfo.InvariantCulture, out var number) && number < least))
        {
            given.AddError($"{given.Option.Name} must be at least {least}.");
        }
    }
}
