using System.CommandLine;
using Espp.Cli.Common;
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
        var timeLimit = Flags.Duration("--time-limit", "Stop after this long.", defaults.TimeLimit);
        var workLimit = Flags.Number<long>(
            "--work-limit",
            "Stop after this much work, so that a seed always gives the same plan. A unit is roughly a millisecond."
        );
        var targetGap = Flags.Number<double>("--target-gap", "Stop once this gap, in percent, is proven.", defaults.TargetGap, most: 1e6);
        var method = Flags.Choice("--method", "How to solve it.", "auto", "colgen", "direct", "greedy");
        var seed = Flags.Number<int>("--seed", "Seeds the random choices.", defaults.Seed, int.MinValue, int.MaxValue);
        var threads = Flags.Number<int>("--threads", "Threads to use. [default: all cores]", most: MostThreads);
        var output = Flags.Output("How to print the solution.", "table", "json");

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
                if (parsed.IfGiven(timeLimit) is not null && parsed.IfGiven(workLimit) is not null)
                {
                    throw new CommandException(ExitCode.BadInput, "give --time-limit or --work-limit, not both.");
                }

                var options = new SolveOptions
                {
                    Method = Enum.Parse<SolveMethod>(parsed.GetRequiredValue(method), ignoreCase: true),
                    TimeLimit = parsed.IfGiven(timeLimit) ?? defaults.TimeLimit,
                    WorkLimit = parsed.IfGiven(workLimit),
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
}
