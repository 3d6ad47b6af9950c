using System.CommandLine;
using System.Globalization;
using Espp.Solver;

namespace Espp.Cli.Solve;

internal static class SolveCommand
{
    private const int FileLimitMiB = 256;
    private const int MostThreads = 1024;

    public static Command Create()
    {
        var defaults = new SolveOptions();
        var file = new Argument<string>("FILE") { Description = "A problem file in JSON, or - for standard input." };
        var timeLimit = DurationOption.Create("--time-limit", "Stop after this long.", defaults.TimeLimit);
        var workLimit = Number<long?>(
            "--work-limit",
            "units",
            "Stop after this much work, so that a seed always gives the same plan. A unit is roughly a millisecond.",
            long.MaxValue
        );
        var targetGap = Number<double>("--target-gap", "percent", "Stop once this gap is proven. [default: 0]", 1e6);
        var method = Choice("--method", "How to solve it.", "auto", "colgen", "direct", "greedy");
        var seed = new Option<int>("--seed")
        {
            Description = "Seeds the random choices.",
            HelpName = "n",
            DefaultValueFactory = _ => defaults.Seed,
        };
        var threads = Number<int>("--threads", "n", "Threads to use. [default: all cores]", MostThreads);
        var output = Choice("--output", "How to print the solution.", "table", "json");
        output.Aliases.Add("-o");

        var command = new Command("solve", "Solve a placement problem from a file.")
        {
            file,
            timeLimit,
            workLimit,
            targetGap,
            method,
            seed,
            threads,
            output,
        };
        command.SetAction(
            (parsed, cancellation) =>
            {
                if (parsed.GetDuration(timeLimit) is not null && parsed.GetValue(workLimit) is not null)
                {
                    throw new CommandException(ExitCode.BadInput, "give --time-limit or --work-limit, not both.");
                }

                var options = new SolveOptions
                {
                    Method = Enum.Parse<SolveMethod>(parsed.GetRequiredValue(method), ignoreCase: true),
                    TimeLimit = parsed.GetDuration(timeLimit) ?? defaults.TimeLimit,
                    WorkLimit = parsed.GetValue(workLimit),
                    TargetGap = parsed.GetValue(targetGap),
                    Seed = parsed.GetValue(seed),
                    Threads = parsed.GetValue(threads),
                };

                // Ctrl+C is caught only once the action has yielded. It then prints the best placement so far.
                return Task.Run(
                    () =>
                        Run(
                            parsed.GetRequiredValue(file),
                            options,
                            parsed.GetValue(output) == "json",
                            parsed.InvocationConfiguration.Output,
                            cancellation
                        ),
                    CancellationToken.None
                );
            }
        );
        return command;
    }

    private static void Run(string path, SolveOptions options, bool asJson, TextWriter output, CancellationToken cancellation)
    {
        var problem = Read(path);
        var solution = EsppSolver.Solve(problem, options, cancellation);
        output.Write(asJson ? SolutionJson.Serialize(solution) + Environment.NewLine : SolutionTable.Render(problem, solution));
        if (solution.Status != SolveStatus.Feasible)
        {
            var reason =
                solution.Status == SolveStatus.Infeasible
                    ? "infeasible: the required services cannot all be placed."
                    : "no placement of the required services was found within the limit.";
            throw new CommandException(ExitCode.Failed, $"{InputFile.DisplayName(path)}: {reason}");
        }
    }

    private static Problem Read(string path)
    {
        try
        {
            var text = InputFile.ReadText(path, FileLimitMiB);
            return string.IsNullOrWhiteSpace(text) ? throw InputFile.BadInput(path, "is empty.") : ProblemJson.Parse(text);
        }
        catch (InvalidProblemException error)
        {
            throw InputFile.BadInput(path, error.Message);
        }
    }

    private static Option<string> Choice(string name, string description, params string[] choices) =>
        new Option<string>(name) { Description = description, DefaultValueFactory = _ => choices[0] }.AcceptOnlyFromAmong(choices);

    private static Option<T> Number<T>(string name, string unit, string description, double most)
    {
        var option = new Option<T>(name) { Description = description, HelpName = unit };
        option.Validators.Add(result =>
        {
            // No thousands separators: 0,5 must not be read as 5.
            if (
                result.Tokens is [var token]
                && !(
                    double.TryParse(token.Value, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
                    && number >= 0
                    && number <= most
                )
            )
            {
                result.AddError($"{name}: '{token.Value}' is not a number from 0 to {most:0}.");
            }
        });
        return option;
    }
}
