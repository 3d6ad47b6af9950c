using System.CommandLine;
using Espp.Benchmarks.Answers;
using Espp.Benchmarks.Gaps;
using Espp.Benchmarks.Latency;
using Espp.Benchmarks.Paper;
using Espp.Benchmarks.Races;
using Espp.Benchmarks.SteadyState;

var root = new RootCommand("Benchmarks of the solver and the operator.")
{
    AnswersCommand.Create(),
    GapsCommand.Create(),
    LatencyCommand.Create(),
    PaperCommand.Create(),
    RaceCommand.Create(),
    SteadyStateCommand.Create(),
};

try
{
    return await root.Parse(args).InvokeAsync(new() { EnableDefaultExceptionHandler = false });
}
catch (InvalidDataException error)
{
    await Console.Error.WriteLineAsync(error.Message);
    return 2;
}
