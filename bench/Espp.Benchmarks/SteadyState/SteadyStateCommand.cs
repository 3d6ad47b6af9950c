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
        var queues = new Option<int[]>("--queues")
        {
            Description = "The numbers of queues to run each size with: 0, or at least 3.",
            AllowMultipleArgumentsPerToken = true,
            DefaultValueFactory = _ => [0],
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
            queues,
            samples,
        };
        command.SetAction(
            async (parsed, cancellation) =>
            {
                Markdown.Table(
                    $"{parsed.GetValue(samples)} new sets in each phase",
                    "Queues",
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
                foreach (
                    var (nodes, count) in parsed
                        .GetRequiredValue(sizes)
                        .SelectMany(_ => parsed.GetRequiredValue(queues), (size, count) => (size, count))
                )
                {
                    Markdown.Row(
                        await SteadyStateRun.MeasureAsync(
                            parsed.GetRequiredValue(executable).FullName,
                            nodes,
                            count == 0 ? 0 : Math.Max(3, count),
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
